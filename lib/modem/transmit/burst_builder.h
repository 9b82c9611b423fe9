// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/header.h"
#include "modem/format/waveform.h"

namespace gr::rateless::modem {

/// What goes into one burst.
struct Burst {
    Header header;
    std::vector<Sample> symbols; ///< of the packets, one after another
    unsigned advice = 0;         ///< Quality::advice from the far end; 0 is the safe form
};

/// Collects packets until they make a burst.
class BurstBuilder
{
public:
    BurstBuilder(int link_id, int max_symbols);

    /// Announces the next packet, or closes the burst instead if it does not fit.
    /// An empty burst takes any packet. The packet before it must be whole or abandoned.
    void open(const Packet& packet);

    /// Symbols that the open packet still lacks.
    int missing() const { return d_missing; }

    /// Takes at most missing() symbols. Those that are not finite become zeros.
    void append(const Sample* symbols, int count);

    /// Forgets a packet that is not whole.
    void abandon();

    /// Ends the burst with its last whole packet, if it has any.
    void close();

    bool empty() const { return d_burst.header.packets.empty(); }
    bool closed() const { return d_closed; }

    /// Hands over a closed burst and starts another. Before that, gives one without packets.
    Burst take();

private:
    bool fits(const Packet& packet) const;

    int d_max_symbols;
    Burst d_burst;
    int d_missing = 0;
    bool d_closed = false;
};

} // namespace gr::rateless::modem
