// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "combiner.h"

namespace gr::rateless {

/// How to make one layer's pieces, at places begin to end, from the matched filter's sums Z = HᴴY
/// and the other columns' means. Both matrices are folds by columns, row by row.
struct Filter {
    int layer;
    int begin;
    int end;
    int columns; ///< the weights of later columns are zero
    Weights on_sums;
    Weights on_means;
    std::vector<float> sinr; ///< of each piece
};

/// The samples of a message without dither, and the means that are cancelled from them.
///
/// While there are few blocks, and all are whole, it keeps them with the means subtracted, which is
/// less to sweep. After that it keeps only Z, so its memory stops growing.
class BlockStore
{
public:
    explicit BlockStore(const Code& code);

    /// Takes in places begin to end of `observation`.
    void add(const Observation& observation, int begin, int end);

    /// Replaces a layer's mean. An empty one is zero.
    void set_mean(int layer, Planes<float> mean);

    /// Adds the filter's output to `out`.
    void apply(const Filter& filter, Planes<float>& out);

    std::size_t bytes() const;

    bool is_summing() const { return !d_sums.empty(); }
    /// Whether add() would give up the blocks for their sums.
    bool would_start_summing(int begin, int end) const;

    /// The blocks at hand, and their rows. Until it is summing, these are all that it was given.
    int held() const { return static_cast<int>(d_rows.size()) / d_columns; }
    const Symbol* row(int slot) const { return &d_rows[slot * d_columns]; }

private:
    /// Adds `sign` times a layer's mean, as each held block from `first` on would carry it.
    void mix_in(int layer, float sign, int first);
    void start_summing();
    void flush();
    void apply_to_blocks(const Filter& filter, Planes<float>& out) const;
    void apply_to_sums(const Filter& filter, Planes<float>& out) const;

    int d_folds;
    int d_columns;
    int d_symbols;
    Planes<float> d_blocks;
    Weights d_rows; // of the held blocks, one after another
    Planes<float> d_sums;
    std::vector<Planes<float>> d_means;
};

} // namespace gr::rateless
