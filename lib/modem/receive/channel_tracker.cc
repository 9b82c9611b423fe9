// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_tracker.h"

#include "modem/format/dsp.h"

namespace gr::rateless::modem {
namespace {

// The time constants that are tried, in groups.
constexpr float memories[] = {1000, 24, 8, 3, 1.5F};

constexpr float preamble_combs = float{preamble_frames} * frame_chips / comb_size;

// In nats. A short burst is little evidence, and a needlessly short memory adds noise.
constexpr double evidence_needed = 4;

// A weighted sum of measurements of the channel.
struct Average {
    basis::Weights sum{};
    float weight = 0;
    float noise = 0; // the variance of each entry of `sum`, in units of one pilot's

    Average operator+(const Average& other) const
    {
        Average total{{}, weight + other.weight, noise + other.noise};
        for (int i = 0; i < basis::size; ++i)
            total.sum[i] = sum[i] + other.sum[i];
        return total;
    }

    Average operator*(float factor) const
    {
        Average scaled{{}, weight * factor, noise * factor * factor};
        for (int i = 0; i < basis::size; ++i)
            scaled.sum[i] = sum[i] * factor;
        return scaled;
    }

    // Shrunk by the share of its power that is noise, so that noise is not taken for gain.
    basis::Weights mean(float noise_var) const
    {
        const float power = energy(sum.data(), basis::size);
        const float signal = power - basis::size * noise * noise_var;
        return (*this * (signal > 0 ? signal / power / weight : 0)).sum;
    }
};

struct Group {
    Average own;       // empty unless the group is whole
    float outside = 0; // the pilots' energy that the basis cannot explain
};

// For each group, everything but itself, fading with distance.
std::vector<Average> neighbours(const basis::Weights& preamble, const std::vector<Group>& groups,
                                float memory)
{
    const float decay = 1 - 1 / memory;
    std::vector<Average> others(groups.size());
    Average side = Average{preamble, 1, 1 / preamble_combs} * std::min(preamble_combs, memory);
    for (std::size_t group = 0; group < groups.size(); ++group) {
        others[group] = side * decay;
        side = others[group] + groups[group].own;
    }
    side = {};
    for (std::size_t group = groups.size(); group-- > 0;) {
        side = side * decay;
        others[group] = others[group] + side;
        side = side + groups[group].own;
    }
    return others;
}

// Each group is allowed its own noise level, so that a ruined stretch does not decide alone.
double misfit(const std::vector<Group>& groups, const std::vector<Average>& others)
{
    double nats = 0;
    for (std::size_t group = 0; group < groups.size() && groups[group].own.weight > 0; ++group) {
        const Average error = groups[group].own + others[group] * (-1 / others[group].weight);
        nats += comb_size *
                std::log(groups[group].outside + energy(error.sum.data(), basis::size) + 1e-9);
    }
    return nats;
}

} // namespace

ChannelTrack track_channel(const basis::Weights& preamble, const Pilots& pilots)
{
    std::vector<Group> groups(pilots.combs.size());
    for (int group = 0; group < pilots.whole_groups(); ++group) {
        const Comb& comb = pilots.combs[group];
        const basis::Weights weights = basis::fit(comb);
        const float outside = energy(comb.data(), comb_size) - energy(weights.data(), basis::size);
        groups[group] = {{weights, 1, 1}, std::max(outside, 0.0F)};
    }

    std::vector<Average> best;
    double best_misfit = 0;
    double handicap = 0;
    for (const float memory : memories) {
        std::vector<Average> others = neighbours(preamble, groups, memory);
        const double nats = misfit(groups, others) + handicap;
        handicap += evidence_needed;
        if (best.empty() || nats < best_misfit) {
            best = std::move(others);
            best_misfit = nats;
        }
    }

    ChannelTrack track;
    float noise_var = 0;
    for (std::size_t group = 0; group < groups.size(); ++group) {
        if (groups[group].own.weight > 0)
            noise_var = groups[group].outside / (comb_size - basis::size);
        track.estimates.push_back((best[group] + groups[group].own).mean(noise_var));
        track.predictions.push_back(basis::on_comb(best[group].mean(noise_var)));
    }
    return track;
}

} // namespace gr::rateless::modem
