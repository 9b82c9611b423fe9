// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "run.h"

#include <gnuradio/block.h>

#include <array>
#include <deque>
#include <map>

// Packets as a tagged stream, for GNU Radio blocks that are written in Python. A packet may be
// longer than a stream buffer, so it goes in pieces.
namespace gr::rateless::link {

/// The tags at one place of a stream.
using TagSet = std::vector<gr::tag_t>;

class PacketWriter
{
public:
    void queue(Run run);

    /// Whether writing `room` symbols would begin the newest packet. By then it must be known if
    /// another follows it.
    bool wants_more(std::size_t room) const;

    /// Says that a pause follows the newest packet.
    void mark_last();

    /// Fills a block's output as far as it can, and returns the count.
    std::size_t write(gr::block& block, Symbol* out, std::size_t room);

    std::size_t pending() const { return d_pending; }

private:
    std::deque<LoadedPacket> d_packets;
    std::size_t d_written = 0; // of the first
    std::size_t d_pending = 0;
};

/// Gathers a block's input into runs. Symbols outside any packet are passed over.
class PacketReader
{
public:
    /// The runs that end in these symbols, of which the first `skip` were read before, and why any
    /// packets were refused.
    std::pair<std::vector<Run>, std::vector<std::string>> read(gr::block& block, const Symbol* in,
                                                               std::size_t count, std::size_t skip);

private:
    std::optional<LoadedPacket> d_packet;
};

/// Moves the tags of a channel's input to its output, and adds that channel to what they say.
class TagRelay
{
public:
    /// A tagged place, and the packet that starts there: its length (0 if none does), the place of
    /// its end in its block (0 without a header), and whether a pause follows it.
    using Mark = std::array<long, 4>;

    /// The tagged places among the first `count` input symbols.
    std::vector<Mark> scan(gr::block& block, std::size_t count);

    void copy(gr::block& block, std::size_t from, std::size_t to);

    /// Copies too, for a packet that has met this gain and noise.
    void relabel(gr::block& block, std::size_t from, std::size_t to, std::complex<double> gain,
                 double noise_var);

private:
    std::map<std::size_t, TagSet> d_tags;
};

} // namespace gr::rateless::link
