// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/waveform.h"

namespace gr::rateless::modem {

using CarrierPowers = std::array<float, carrier_count>;

/// Finds spurs and narrow signals, which mostly fall between the pilots, as carriers that hold
/// more power than the channel and the noise explain.
class InterferenceMeter
{
public:
    void add(const Carriers& frame, const Carriers& channel, float noise_var);

    /// The excess on each carrier; zero where it could be chance.
    CarrierPowers excess() const;

private:
    CarrierPowers d_heard{};
    CarrierPowers d_expected{};
    int d_frames = 0;
};

} // namespace gr::rateless::modem
