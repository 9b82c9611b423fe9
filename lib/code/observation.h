// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rateless/code.h>

namespace gr::rateless {

/// Places begin to end of one block, scaled so that the noise has unit variance.
struct Observation {
    std::uint64_t index;
    int begin;
    int end;
    std::vector<std::complex<double>> row; ///< what multiplies each column, the channel included
    std::vector<Symbol> samples;           ///< samples[0] lies at `begin`
    double snr;                            ///< as reported
    double power;                          ///< of the samples, as measured
};

} // namespace gr::rateless
