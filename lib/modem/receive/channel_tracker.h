// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_basis.h"
#include "pilots.h"

namespace gr::rateless::modem {

/// The channel in each group of frames.
struct ChannelTrack {
    std::vector<basis::Weights> estimates;
    /// What the other groups predict for each group's pilots. The pilots' distance from it is an
    /// honest measure of noise and estimation error together.
    std::vector<Comb> predictions;
};

/// Averages the preamble and the pilots, which are free of common phase, over the length of
/// time that predicts them best: the whole burst if the channel is still, less if it fades.
ChannelTrack track_channel(const basis::Weights& preamble, const Pilots& pilots);

} // namespace gr::rateless::modem
