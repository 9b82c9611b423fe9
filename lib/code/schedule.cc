// SPDX-License-Identifier: GPL-3.0-or-later
#include "schedule.h"

#include <algorithm>
#include <cmath>

namespace gr::rateless {

namespace {

/// How far the noise may be overstated without delaying a message: 1.5 dB.
constexpr double noise_uncertainty = 1.4;

// The rest were chosen by simulation. Far looser gates buy up to 0.8 point for twice the work.

struct Gates {
    double least_fall;  ///< the least fall in a layer's variance that pays for a visit
    double least_point; ///< below it, cancelling a layer helps the others too little
};

/// From 14 dB up a layer has few neighbours. Looser gates then gain 0.4 point for 3% more work.
Gates gates_at(double snr)
{
    return snr < 25 ? Gates{0.06, 0.3} : Gates{0.03, 0.2};
}

// These are points on the transfer curve: see variance_at().

/// Unless some layer has reached this point, soft cancellation cannot lead to a decoding.
constexpr double least_highest_point = 0.7;
/// A second iteration pays from the first of these points, and further ones from the second.
constexpr double two_iterations_from = 0.5;
constexpr double more_iterations_from = 0.85;
/// From this point, a layer that was stopped early is run to the end before the round is over.
constexpr double finish_from = 0.85;

// And these are in units of the scatter.

/// How far under the threshold a lucky codeword may decode, and a lucky message of one layer.
constexpr double layer_luck = 4;
constexpr double message_luck = 2.5;
/// A failed layer is tried again once its SINR has grown by this, or the samples by twice this.
constexpr double worthwhile_growth = 0.2;
/// The error in one measurement of the noise.
constexpr double measurement_error = 2;

/// The turbo decoder's transfer curve: the variance of a layer's belief, at the `curve_point`
/// (SINR / threshold)⁴. It is a fit to log-MAP decoding, within 0.03 at any K.
/// design/evolution.py predicts with the same curve.
double variance_at(double curve_point)
{
    return curve_point < 1 ? std::pow(1 - curve_point, 3.0 / 8) : 0;
}

double curve_point_at(double variance)
{
    return 1 - std::pow(variance, 8.0 / 3);
}

StopRule stop_rule_at(double curve_point)
{
    if (curve_point < more_iterations_from)
        return curve_point < two_iterations_from ? StopRule::one_iteration
                                                 : StopRule::two_iterations;
    return StopRule::while_converging_fast;
}

} // namespace

Schedule::Schedule(const Code& code, bool soft)
    : d_soft(soft), d_scatter(1 / std::sqrt(code.info_bits())),
      d_threshold(0.66 + 10.0 / code.info_bits()),
      d_gate(d_threshold * std::exp(-layer_luck * d_scatter)), d_noise_ratio(1 / noise_uncertainty),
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
    const double noise =
        (d_energy - d_signal) / d_samples - error * error / (noise_uncertainty - 1);
    const double snr = d_signal / d_samples;
    return std::log1p(snr / std::clamp(noise, 1 / noise_uncertainty, 1.0)) / std::log1p(snr);
}

double Schedule::curve_point(const Layer& layer, double sinr) const
{
    // Once visited, a layer is judged by how it did, which allows for its luck.
    const bool known = layer.curve_point > 0;
    const double ratio = sinr / (known ? layer.sinr : d_threshold * d_noise_ratio);
    return (known ? layer.curve_point : 1) * (ratio * ratio) * (ratio * ratio);
}

std::optional<Schedule::Visit> Schedule::next(const std::function<double(int)>& sinr_of) const
{
    if (d_visits_left == 0)
        return std::nullopt;
    std::vector<double> sinrs(d_layers.size());
    for (int index = 0; index < static_cast<int>(sinrs.size()); ++index)
        sinrs[index] = is_decoded(index) ? 0 : sinr_of(index);
    const bool has_neighbours = d_soft && layers_decoded() + 1 < static_cast<int>(sinrs.size());
    const auto visit = has_neighbours ? largest_gain(sinrs) : std::nullopt;
    return visit ? visit : best_retry(sinrs);
}

std::optional<Schedule::Visit> Schedule::largest_gain(const std::vector<double>& sinrs) const
{
    const Gates gates = gates_at(d_signal / d_samples);
    std::optional<Visit> best;
    double best_rank = 0;
    double highest = 0;
    for (int index = 0; index < static_cast<int>(sinrs.size()); ++index) {
        const Layer& layer = d_layers[index];
        const double point = curve_point(layer, sinrs[index]);
        highest = std::max(highest, point);
        if (sinrs[index] <= layer.sinr * (1 + worthwhile_growth * d_scatter) ||
            point < gates.least_point)
            continue;
        // The last term ranks the layers that should all decode.
        const double gain = layer.variance - variance_at(point) + std::max(point - 1, 0.0) / 5;
        // A layer that will need a visit anyway goes first, since that shortens the others' visits.
        const double rank = layer.sinr == 0 && point > two_iterations_from ? gain + 1 : gain;
        if (gain > gates.least_fall && rank > best_rank) {
            best_rank = rank;
            best = {index, sinrs[index], stop_rule_at(point)};
        }
    }
    return highest > least_highest_point ? best : std::nullopt;
}

bool Schedule::deserves_retry(const Layer& layer, double sinr, int waiting) const
{
    // The more layers wait, the further off the message's end is, and the less a retry pays.
    const double gain = worthwhile_growth * d_scatter * (1 + 0.6 * waiting);
    return sinr > d_gate * d_noise_ratio &&
           (sinr > layer.sinr * (1 + gain) || d_samples > layer.samples * (1 + 2 * gain));
}

// In a single pass that is the highest layer, whose filter may have run already.
std::optional<Schedule::Visit> Schedule::best_retry(const std::vector<double>& sinrs) const
{
    const int waiting = static_cast<int>(sinrs.size()) - layers_decoded();
    std::optional<Visit> best;
    for (int index = 0; index < static_cast<int>(sinrs.size()); ++index) {
        const Layer& layer = d_layers[index];
        const bool promising = layer.unfinished && curve_point(layer, sinrs[index]) > finish_from;
        if ((promising || deserves_retry(layer, sinrs[index], waiting)) &&
            (!best || !d_soft || sinrs[index] > best->sinr))
            best = {index, sinrs[index], StopRule::while_converging};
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
    d_noise_ratio = std::min(noise_ratio * (1 - measurement_error * d_scatter), noise_uncertainty);
    // Far above the threshold, an error in the gain swamps the measurement. So try regardless.
    const double ratio = visit.sinr / std::min(noise_ratio, 4.0) / d_threshold;
    layer.curve_point = std::max(std::min(std::pow(ratio, 4), 0.99), 1e-9);
    // The filtering is paid for now, so the limit is a little lower than that for the prediction.
    return d_soft ? layer.curve_point > 0.8 * gates_at(d_signal / d_samples).least_point
                  : ratio * d_threshold >= d_gate;
}

void Schedule::note_failure(int layer, double variance, bool unfinished)
{
    d_layers[layer].variance = variance;
    d_layers[layer].curve_point = std::max(curve_point_at(variance), 0.01);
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
