// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pilots.h"

namespace gr::rateless::modem {

/// The channel in each frame of a range.
struct ChannelEstimate {
    Frames responses;
    std::vector<float> noise; ///< on each carrier, the estimate's own error included
    /// From -1 to 1: how much better the estimate explains a frame's pilots than silence would.
    std::vector<float> presence;
    float heard_power = 0;
    double fading_speed = 0; ///< radians a frame
    /// The estimate's own error, over the noise. It rises as the pilots get fewer.
    double error_share = 0;
};

/// Smooths the pilots in time, then across the band, then finds the phase that all carriers share.
/// Each step is tuned to what the pilots show, and they are repeated as the noise becomes known.
/// Frames from `payload_frame` on may have another noise level, since their prefix differs.
ChannelEstimate estimate_channel(const Pilots& pilots, const CarrierPowers& distortion,
                                 int payload_frame);

} // namespace gr::rateless::modem
