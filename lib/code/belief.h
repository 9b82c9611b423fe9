// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "planes.h"

#include <cstdint>

namespace gr::rateless {

/// The size of either part of a unit-power QPSK symbol.
constexpr float qpsk_amplitude = 0.70710678F;

/// What is believed of one layer's symbols, for cancelling it from the others. With neither means
/// nor signs, nothing is known.
struct Belief {
    Planes<float> mean;        ///< of a layer that has not decoded
    Planes<std::int8_t> signs; ///< of one that has, in a quarter of the memory
    double variance = 1;       ///< 0 for a decoded layer
};

} // namespace gr::rateless
