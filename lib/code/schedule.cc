// SPDX-License-Identifier: GPL-3.0-or-later
#include "schedule.h"

#include <algorithm>
#include <cmath>

namespace gr::rateless {

namespace {

/// How far the noise may be overstated without delaying a message: 1.5 dB.
constexpr double noise_doubt = 1.4;

// The rest were chosen by simulation. Far looser gates buy up to 0.8 point for twice the work.

struct Gates {
    double fall;    ///< the least fall in a layer's variance that pays for a visit
    double audible; ///< the nearness under which a layer tells its neighbours too little
};

/// From 14 dB up a layer has few neighbours. Looser gates then gain 0.4 point for 3% more work.
Gates gates_at(double snr)
{
    return snr < 25 ? Gates{0.06, 0.3} : Gates{0.03, 0.2};
}

// These are nearnesses: see variance_at().

/// Unless some layer is this near, their help cannot add up to a decoding.
constexpr double hopeful = 0.7;
/// A second iteration starts to pay here, and further ones there.
constexpr double worth_two = 0.5;
constexpr double worth_many = 0.85;
/// A layer left in haste this near gets a patient visit before the round ends.
constexpr double worth_finishing = 0.85;

// And these are in units of the scatter.

/// How far under the threshold a lucky codeword may decode, and a lucky message of one layer.
constexpr double layer_luck = 4;
constexpr double message_luck = 2.5;
/// A failed layer is tried again once its SINR has grown by this, or the samples by twice this.
constexpr double worthwhile_growth = 0.2;
/// The error in one measurement of the noise.
constexpr double measurement_error = 2;

/// The variance of a layer's belief, where `nearness` is (SINR / threshold)⁴. It is a fit to
/// log-MAP decoding, within 0.03 at any K. design/evolution.py predicts with the same curve.
double variance_at(double nearness)
{
    return nearness < 1 ? std::pow(1 - nearness, 3.0 / 8) : 0;
}

double nearness_at(double variance)
{
    return 1 - std::pow(variance, 8.0 / 3);
}

Pace pace_at(double nearness)
{
    if (nearness < worth_many)
        return nearness < worth_two ? Pace::glance : Pace::brief;
    return Pace::hasty;
}

} // namespace

Schedule::Schedule(const Code& code, bool soft)
    : d_soft(soft), d_scatter(1 / std::sqrt(code.info_bits())),
      d_threshold(0.66 + 10.0 / code.info_bits()),
      d_gate(d_threshold * std::exp(-layer_luck * d_scatter)), d_noise_ratio(1 / noise_doubt),
      d_layers(code.layers())
{
}

void Schedule::note(const Observation& observation)
{
    const auto count = static_cast<double>(observation.snrs.size());
    d_samples += count;
    d_signal += count * observation.snr;
    d_energy += count * observation.power;
    d_energy_variance += count * (1 + observation.snr) * (1 + observation.snr);
}

bool Schedule::open_round(double nats)
{
    // The top layers near their threshold long before the rest, but trying them then is waste.
    d_visits_left = 32 * static_cast<int>(d_layers.size());
    const double luck = message_luck * d_scatter / std::sqrt(d_layers.size());
    return nats * headroom() >= least_information() * (1 - luck);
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

double Schedule::nearness(const Layer& layer, double sinr) const
{
    // Once visited, a layer is judged by how it did, which allows for its luck.
    const bool known = layer.nearness > 0;
    const double ratio = sinr / (known ? layer.sinr : d_threshold * d_noise_ratio);
    return (known ? layer.nearness : 1) * (ratio * ratio) * (ratio * ratio);
}

std::optional<Schedule::Visit> Schedule::next(const std::function<double(int)>& sinr_of) const
{
    if (d_visits_left == 0)
        return std::nullopt;
    std::vector<double> sinrs(d_layers.size());
    for (int index = 0; index < static_cast<int>(sinrs.size()); ++index)
        sinrs[index] = is_decoded(index) ? 0 : sinr_of(index);
    const bool has_neighbours = d_soft && layers_decoded() + 1 < static_cast<int>(sinrs.size());
    const auto visit = has_neighbours ? most_gainful(sinrs) : std::nullopt;
    return visit ? visit : last_resort(sinrs);
}

std::optional<Schedule::Visit> Schedule::most_gainful(const std::vector<double>& sinrs) const
{
    const Gates gates = gates_at(d_signal / d_samples);
    std::optional<Visit> best;
    double best_rank = 0;
    double nearest = 0;
    for (int index = 0; index < static_cast<int>(sinrs.size()); ++index) {
        const Layer& layer = d_layers[index];
        const double near = nearness(layer, sinrs[index]);
        nearest = std::max(nearest, near);
        if (sinrs[index] <= layer.sinr * (1 + worthwhile_growth * d_scatter) ||
            near < gates.audible)
            continue;
        // The last term ranks the layers that should all decode.
        const double gain = layer.variance - variance_at(near) + std::max(near - 1, 0.0) / 5;
        // A layer that will need a visit anyway goes first, since that shortens the others' visits.
        const double rank = layer.sinr == 0 && near > worth_two ? gain + 1 : gain;
        if (gain > gates.fall && rank > best_rank) {
            best_rank = rank;
            best = {index, sinrs[index], pace_at(near)};
        }
    }
    return nearest > hopeful ? best : std::nullopt;
}

bool Schedule::deserves_retry(const Layer& layer, double sinr, int waiting) const
{
    // The more layers wait, the further the message is from its end, and the less haste pays.
    const double gain = worthwhile_growth * d_scatter * (1 + 0.6 * waiting);
    return sinr > d_gate * d_noise_ratio &&
           (sinr > layer.sinr * (1 + gain) || d_samples > layer.samples * (1 + 2 * gain));
}

std::optional<Schedule::Visit> Schedule::last_resort(const std::vector<double>& sinrs) const
{
    const int waiting = static_cast<int>(sinrs.size()) - layers_decoded();
    std::optional<Visit> best;
    for (int index = 0; index < static_cast<int>(sinrs.size()); ++index) {
        const Layer& layer = d_layers[index];
        const bool promising = layer.unfinished && nearness(layer, sinrs[index]) > worth_finishing;
        if ((promising || deserves_retry(layer, sinrs[index], waiting)) &&
            (!best || sinrs[index] > best->sinr))
            best = {index, sinrs[index], Pace::patient};
    }
    return best;
}

bool Schedule::confirm(const Visit& visit, double noise_ratio)
{
    --d_visits_left;
    Layer& layer = d_layers[visit.layer];
    layer.sinr = visit.sinr;
    layer.samples = d_samples;
    layer.unfinished = false;
    d_noise_ratio = std::min(noise_ratio * (1 - measurement_error * d_scatter), noise_doubt);
    // Far above the threshold, an error in the gain swamps the measurement. So try regardless.
    const double ratio = visit.sinr / std::min(noise_ratio, 4.0) / d_threshold;
    layer.nearness = std::max(std::min(std::pow(ratio, 4), 0.99), 1e-9);
    // The filtering is paid for now, so a layer may be a little fainter than it had to seem.
    return d_soft ? layer.nearness > 0.8 * gates_at(d_signal / d_samples).audible
                  : ratio * d_threshold >= d_gate;
}

void Schedule::note_failure(int layer, double variance, bool unfinished)
{
    d_layers[layer].variance = variance;
    d_layers[layer].nearness = std::max(nearness_at(variance), 0.01);
    d_layers[layer].unfinished = unfinished;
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
