// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "run.h"

namespace gr::rateless::link {

/// Which parts of one message have arrived, and at what SNRs.
class PartLedger
{
public:
    using Span =
        std::pair<std::uint32_t, std::uint32_t>; ///< the first part, and that after the last

    explicit PartLedger(const Code& code)
        : d_block_symbols(code.block_symbols()), d_per_block(code.parts_per_block())
    {
    }

    void note(const PacketReport& packet);

    /// Up to `most` spans to ask for again: parts that never came, and those before `opening` whose
    /// SNR is below `faded`.
    std::vector<Span> repeats(std::size_t opening, double faded, std::size_t most) const;

    // Sums over all that arrived, in which a whole block counts as one.
    double blocks = 0;
    double capacity = 0;
    double energy = 0;

    std::uint32_t next_part = 0; ///< after the highest one heard
    double latest_snr = 0;       ///< of that one

private:
    int d_block_symbols;
    int d_per_block;
    std::vector<double> d_snrs; // of each part, summed over repeats; 0 where none has arrived
};

} // namespace gr::rateless::link
