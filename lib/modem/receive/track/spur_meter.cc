// SPDX-License-Identifier: GPL-3.0-or-later
#include "spur_meter.h"

namespace gr::rateless::modem {
namespace {

// A clean carrier taken for a bad one is all but lost. A carrier meets the same places of every
// block, so its symbols' mean power does not settle however long the burst is.
constexpr float min_deviations = 6;
constexpr float min_excess = 0.6F;

RATELESS_WIDE void add_frame(const Carriers& heard, const Carriers& response, float noise,
                             float floor, CarrierPowers& ratios, CarrierPowers& inverses)
{
#pragma omp simd
    for (int i = 0; i < carrier_count; ++i) {
        const float inverse = 1 / (power_at(response.data(), i) + noise + floor);
        ratios[i] += (power_at(heard.data(), i) + floor) * inverse;
        inverses[i] += inverse;
    }
}

} // namespace

CarrierPowers measure_spurs(const Frames& frames, const ChannelEstimate& channel)
{
    // Each frame counts alike, or the few at the top of a fade would decide.
    CarrierPowers ratios{}, inverses{};
    const auto count = static_cast<float>(frames.size());
    for (std::size_t frame = 0; frame < frames.size(); ++frame)
        add_frame(frames[frame], channel.responses[frame], channel.noise[frame],
                  0.1F * channel.heard_power, ratios, inverses);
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
