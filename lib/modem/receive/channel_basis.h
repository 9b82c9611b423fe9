// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/waveform.h"

// Echoes that fit the cyclic prefix make a response that is smooth across the carriers: a sum of
// a few fixed shapes (Slepian's sequences). Estimating only their weights rejects most noise.
namespace gr::rateless::modem::basis {

/// Enough to follow any echo within half a prefix of the centre to about -47 dB.
constexpr int size = 18;

/// The shapes are orthonormal on the comb, so each weight has the noise of one pilot.
using Weights = std::array<Sample, size>;

Weights fit(const Comb& comb);
Weights fit(const Carriers& carriers);
Comb on_comb(const Weights& weights);
Carriers on_carriers(const Weights& weights);

} // namespace gr::rateless::modem::basis
