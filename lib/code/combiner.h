// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "belief.h"
#include "observation.h"
#include "planes.h"

#include <gnuradio/rateless/decoder.h>

namespace gr::rateless {

/// All that is known of one layer's symbols, as if each had crossed a channel of its own.
struct Combined {
    explicit Combined(const Code& code)
        : weighted(code.folds(), code.block_symbols()), sinr(code.folds() * code.block_symbols())
    {
    }

    Planes<float> weighted;  ///< the unbiased estimate of each symbol, times its SINR
    std::vector<float> sinr; ///< of each symbol, piece after piece
};

/// Sums up the blocks of a message in fixed memory, and filters out one layer at a time.
/// Where a layer's symbols differ in SINR, its SINR is the one that carries the same information.
class Combiner
{
public:
    virtual ~Combiner() = default;

    virtual void add(Observation observation) = 0;

    /// Replaces the belief about a layer. An empty one undoes its cancellation. Only MMSE without
    /// dither takes variances between 0 and 1.
    virtual void cancel(int layer, Belief belief) = 0;

    /// The SINR that combine() would give now, or 0 if another layer must be cancelled first.
    virtual double sinr(int layer) const = 0;

    /// Each layer's SINR with those above it cancelled and nothing known of the rest.
    virtual std::vector<double> successive_sinr() const = 0;

    /// The information about all that is not yet cancelled, in nats for each codeword symbol.
    virtual double information() const = 0;

    virtual void combine(int layer, Combined& out) = 0;

    virtual std::size_t bytes() const = 0;
};

std::unique_ptr<Combiner> make_linear_combiner(const Code& code, Combining combining);
std::unique_ptr<Combiner> make_dithered_combiner(const Code& code, Combining combining);

} // namespace gr::rateless
