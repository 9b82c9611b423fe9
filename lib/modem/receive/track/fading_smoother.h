// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pilots.h"

// Follows the channel through time on each tooth, as a damped oscillator that is driven by noise.
// That has a spectrum much like a moving radio's, and a Kalman smoother for any pattern of pilots.
namespace gr::rateless::modem {

/// The oscillator's speeds that are tried, in radians a frame. The last suits a Doppler frequency
/// of 2.2e-4 of the sample rate.
constexpr std::array fading_speeds{0.0,  0.001, 0.002, 0.004, 0.008, 0.016,
                                   0.03, 0.06,  0.11,  0.19,  0.3};

struct FadingModel {
    int speed = 0;   ///< an index in fading_speeds
    float power = 1; ///< of the channel
};

struct SmoothedComb {
    Comb values;
    CombPowers variances; ///< of their errors
};
using SmoothedCombs = UnzeroedVector<SmoothedComb>;

// In both, the pilots' weights are the inverses of their noise variances.

/// The speed that predicts the pilots best, from those within `reach` of the model's.
int likeliest_speed(const Pilots& pilots, FadingModel model, int reach);

/// The channel in each frame, from the pilots before it and after it.
SmoothedCombs smooth_fading(const Pilots& pilots, FadingModel model);

} // namespace gr::rateless::modem
