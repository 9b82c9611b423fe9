// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pilots.h"

namespace gr::rateless::modem {

/// The phase common to all carriers: what is left of the carrier offset, and phase noise.
struct PhaseTrack {
    std::vector<float> phases;    ///< radians, for each frame
    std::vector<float> variances; ///< of their errors
};

/// A Kalman smoother of phase and frequency. It assumes as much phase noise as predicts the
/// pilots best, so that good oscillators get long averages and poor ones are still followed.
PhaseTrack track_phase(const std::vector<PilotMatch>& matches);

} // namespace gr::rateless::modem
