// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "observation.h"
#include "planes.h"

#include <optional>

namespace gr::rateless {

/// All that was heard of one block, in any pieces and any number of times, as in an Observation.
struct StoredBlock {
    struct Summary {
        double nats;  ///< the mean of ln(1 + snr)
        bool is_even; ///< one SNR for all its places would lose next to nothing
    };

    const Summary& summary() const;
    /// The mean of ln(1 + snr power).
    double nats(float power) const;
    /// The one SNR that these places have once they are equalised.
    double equalised_snr(int begin, int end) const;

    Weights weights;
    UnzeroedVector<Symbol> matched;
    UnzeroedVector<float> snrs;
    int heard_end = 0; ///< after the last place that was heard
    mutable std::optional<Summary> known_summary;
};

/// The blocks of a message without dither, each in a slot.
class BlockStore
{
public:
    explicit BlockStore(const Code& code);

    /// Returns the slot that changed or is new.
    int add(Observation observation);

    /// Replaces all blocks but the newest by as many as the code has columns. That loses nothing if
    /// each SNR is a factor of its block times a factor of its place: on a channel that is flat, or
    /// that stands still. What does not fit that form becomes noise.
    void condense();

    int size() const { return static_cast<int>(d_blocks.size()); }
    int symbols() const { return d_symbols; }
    const StoredBlock& operator[](int slot) const { return d_blocks[slot]; }

    /// The weights of every slot.
    const Planes<double>& rows() const { return d_rows; }

    std::size_t bytes() const;

private:
    void append(StoredBlock block);
    std::vector<float> place_factors() const;

    int d_columns;
    int d_symbols;
    std::vector<StoredBlock> d_blocks;
    Planes<double> d_rows;
};

} // namespace gr::rateless
