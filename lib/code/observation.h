// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recycling.h"

#include <gnuradio/rateless/code.h>

namespace gr::rateless {

/// Places begin to end of one block. A sample y = gain * x + noise is held as two numbers that
/// simply add up when x is heard again; both are 0 for a lost sample.
struct Observation {
    std::uint64_t index;
    int begin;
    int end;
    Weights weights; ///< the block's row, scaled to unit norm
    UnzeroedVector<Symbol>
        matched;                ///< conj(gain) y / noise_var, which is snr * x + √snr unit noise
    UnzeroedVector<float> snrs; ///< |gain|² / noise_var
    double snr;                 ///< their mean
    double power;               ///< the mean of |y|² / noise_var, as measured
};

} // namespace gr::rateless
