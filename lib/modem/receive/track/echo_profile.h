// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/dsp.h"

#include <vector>

namespace gr::rateless::modem {

/// How a channel's power is spread over delays, and what that costs with each prefix.
class EchoProfile
{
public:
    EchoProfile() = default;
    EchoProfile(InverseFft& ifft, const Frames& responses);

    /// The share of the power that becomes interference, with windows `delay` samples later.
    double spill(int prefix, int delay) const;

    /// The delay at which least spills.
    int best_delay(int prefix) const;

private:
    DelayPowers d_shares{};
};

} // namespace gr::rateless::modem
