// SPDX-License-Identifier: GPL-3.0-or-later
#include "schedule.h"

#include <algorithm>
#include <cmath>

namespace gr::rateless {

namespace {

/// How far the noise may be overstated without delaying a message: 1.5 dB.
constexpr double noise_doubt = 1.4;

// The rest are in units of the scatter, and were chosen by simulation. Looser gates buy about half
// a point of efficiency for twice the work.

/// A message this close to the information it needs may get through on soft cancellation.
constexpr double within_reach = 2.3;
/// A failed layer is tried again once its SINR has grown by this, or the samples by twice this.
constexpr double worthwhile_gain = 0.6;
/// The error in one measurement of the noise.
constexpr double measurement_error = 2;

/// How far under the required SINR an attempt still teaches the other layers something.
double slack_db(int info_bits)
{
    return std::min(0.25 + 1000.0 / info_bits, 2.5);
}

} // namespace

Schedule::Schedule(const Code& code)
    : d_scatter(1 / std::sqrt(code.info_bits())),
      d_gate(code.required_sinr() * std::pow(10, -slack_db(code.info_bits()) / 10)),
      d_noise_ratio(1 / noise_doubt), d_layers(code.layers())
{
}

void Schedule::note(const Observation& observation)
{
    const auto count = static_cast<double>(observation.samples.size());
    d_samples += count;
    d_signal += count * observation.snr;
    d_energy += count * observation.power;
    d_energy_variance += count * (1 + observation.snr) * (1 + observation.snr);
}

bool Schedule::open_round(double progress)
{
    // The top layers near their threshold long before the rest, but trying them then is waste.
    d_looks_left = 8 * static_cast<int>(d_layers.size());
    return progress * headroom() >= 1 - within_reach * d_scatter;
}

double Schedule::headroom() const
{
    // The noise is the power that the signal does not explain. At a high SNR that is a poor
    // estimate, and it gets the benefit of the doubt.
    const double error = std::sqrt(d_energy_variance) / d_samples;
    const double noise = (d_energy - d_signal) / d_samples - error * error / (noise_doubt - 1);
    const double snr = d_signal / d_samples;
    return std::log1p(snr / std::clamp(noise, 1 / noise_doubt, 1.0)) / std::log1p(snr);
}

std::optional<int> Schedule::next(const Combiner& combiner) const
{
    std::optional<int> best;
    double best_sinr = d_gate * d_noise_ratio;
    const double gain = worthwhile_gain * d_scatter;
    for (int index = 0; d_looks_left > 0 && index < static_cast<int>(d_layers.size()); ++index) {
        const Layer& layer = d_layers[index];
        const double sinr = layer.decoded ? 0 : combiner.sinr(index);
        if (sinr > best_sinr && (sinr > layer.tried_sinr * (1 + gain) ||
                                 d_samples > layer.tried_samples * (1 + 2 * gain))) {
            best = index;
            best_sinr = sinr;
        }
    }
    return best;
}

bool Schedule::confirm(int layer, double sinr, double noise_ratio)
{
    --d_looks_left;
    d_layers[layer].tried_sinr = sinr;
    d_layers[layer].tried_samples = d_samples;
    d_noise_ratio = std::min(noise_ratio * (1 - measurement_error * d_scatter), noise_doubt);
    // Far above the threshold, an error in the gain swamps the measurement. So try regardless.
    return sinr >= d_gate * std::min(noise_ratio, 4.0);
}

void Schedule::forget_layers()
{
    std::fill(d_layers.begin(), d_layers.end(), Layer());
}

int Schedule::layers_decoded() const
{
    return std::count_if(d_layers.begin(), d_layers.end(),
                         [](const Layer& layer) { return layer.decoded; });
}

} // namespace gr::rateless
