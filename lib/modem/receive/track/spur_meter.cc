// SPDX-License-Identifier: GPL-3.0-or-later
#include "spur_meter.h"

namespace gr::rateless::modem {
namespace {

// A clean carrier taken for a bad one is all but lost. A carrier meets the same places of every
// block, so its symbols' mean power does not settle however long the burst is.
constexpr float min_deviations = 6;
constexpr float min_excess = 0.6F;

} // namespace

CarrierPowers measure_spurs(const std::vector<Carriers>& frames, const ChannelEstimate& channel)
{
    // Each frame counts alike, or the few at the top of a fade would decide.
    CarrierPowers ratios{}, inverses{};
    const auto count = static_cast<float>(frames.size());
    for (std::size_t frame = 0; frame < frames.size(); ++frame) {
        const float noise = channel.noise[frame] + 0.1F * channel.heard_power;
        for (int i = 0; i < carrier_count; ++i) {
            const float inverse = 1 / (std::norm(channel.responses[frame][i]) + noise);
            ratios[i] += (std::norm(frames[frame][i]) + 0.1F * channel.heard_power) * inverse;
            inverses[i] += inverse;
        }
    }
    // What all carriers share is no spur: the symbols were sent above unit power.
    CarrierPowers sorted = ratios;
    const float usual = std::max(median(sorted), count);
    const float limit =
        usual * (1 + std::max(min_deviations * (1 / std::sqrt(count) + 1 / count), min_excess));
    CarrierPowers spurs{};
    for (int i = 0; i < carrier_count; ++i)
        spurs[i] = ratios[i] > limit ? (ratios[i] - usual) / inverses[i] : 0;
    return spurs;
}

} // namespace gr::rateless::modem
