// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference.h"

#include "modem/format/dsp.h"

namespace gr::rateless::modem {
namespace {

constexpr float min_deviations = 5; // a clean carrier taken for a bad one costs a notch

} // namespace

void InterferenceMeter::add(const Carriers& frame, const Carriers& channel, float noise_var)
{
    for (int i = 0; i < carrier_count; ++i) {
        d_heard[i] += std::norm(frame[i]);
        d_expected[i] += std::norm(channel[i]) + noise_var;
    }
    ++d_frames;
}

CarrierPowers InterferenceMeter::excess() const
{
    CarrierPowers excess{};
    if (d_frames == 0)
        return excess;
    // What all carriers share is no interference: the symbols were sent above unit power.
    CarrierPowers ratios;
    for (int i = 0; i < carrier_count; ++i)
        ratios[i] = d_heard[i] / d_expected[i];
    const float usual = std::max(median(ratios), 1.0F);

    const auto frames = static_cast<float>(d_frames);
    const float limit = usual * (1 + min_deviations / std::sqrt(frames));
    for (int i = 0; i < carrier_count; ++i) {
        if (d_heard[i] > limit * d_expected[i])
            excess[i] = (d_heard[i] - usual * d_expected[i]) / frames;
    }
    return excess;
}

} // namespace gr::rateless::modem
