// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_estimator.h"

namespace gr::rateless::modem {

/// The power on each carrier that the channel and the noise do not explain; zero where that could
/// be chance. It shows spurs too weak to have been notched, which mostly fall between the pilots.
CarrierPowers measure_spurs(const Frames& frames, const ChannelEstimate& channel);

} // namespace gr::rateless::modem
