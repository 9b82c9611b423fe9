// SPDX-License-Identifier: GPL-3.0-or-later
#include "gap_finder.h"

namespace gr::rateless::modem {
namespace {

constexpr int echo_reach = 24;     // samples to each side
constexpr float echo_floor = 0.5F; // over noise, in the mean of the groups
constexpr int memory_groups = 24;
constexpr int first_groups = 3; // are learnt and not judged

// A cumulative sum of by how much the groups fall short of this strength raises the alarm.
constexpr float least_strength = 0.45F;
constexpr float alarm = 1;

constexpr int probe_groups = 4;
constexpr int probe_phases = 6; // windows in a frame; one of them is within echo_reach
constexpr int alias_probe_frames = 60;
constexpr int max_inserted_frames = 4;
constexpr int max_far_searches = 8; // in a burst; each costs about as much as reading it

// Standard deviations for the timing that we had, and for one among thousands of others.
constexpr float evidence_to_stay = 4;
constexpr float evidence_to_move = 11;
constexpr float advantage_to_move = 1.5F;

} // namespace

void GapFinder::reset()
{
    d_echoes = {};
    d_groups = d_far_searches = 0;
}

void GapFinder::add_echoes(const Pilot* group, int count, DelayPowers& sum)
{
    Carriers response{};
    for (int i = 0; i < count; ++i)
        response[tooth_carrier(group[i].tooth)] = group[i].value;
    const float scale = 1 / (energy(response.data(), carrier_count) + 1e-20F);
    const DelayPowers powers = delay_powers(d_ifft, response);
    for (int i = 0; i < fft_size; ++i)
        sum[i] += scale * powers[i] - 1;
}

void GapFinder::learn(const DelayPowers& echoes)
{
    const float rate = 1.0F / std::min(++d_groups, memory_groups);
    for (int i = 0; i < fft_size; ++i)
        d_echoes[i] += rate * (echoes[i] - d_echoes[i]);
}

GapFinder::Fit GapFinder::fit_at(const DelayPowers& sum, int groups, int delay) const
{
    float match = 0, expected = 1e-9F, spread = 1e-9F;
#pragma omp simd reduction(+ : match, expected, spread)
    for (int i = fft_size / 2 - echo_reach; i < fft_size / 2 + echo_reach; ++i) {
        const float weight = d_echoes[i] > echo_floor ? d_echoes[i] - echo_floor : 0;
        match += weight * sum[i + delay];
        expected += weight * d_echoes[i];
        spread += weight * weight;
    }
    // Neighbouring delays share their noise, since the band is narrower than the sample rate.
    return {match / (groups * expected),
            match / std::sqrt(groups * spread / float(occupied_fraction)), -delay};
}

// Takes `frames` for those from `first` on, read `early` samples before their time.
GapFinder::Fit GapFinder::best_fit(const Frames& frames, const Layout& layout, int first, int early)
{
    const int count = static_cast<int>(frames.size());
    const Pilots pilots = take_pilots(frames, layout, {first, first + count}, false);
    const int groups = static_cast<int>(pilots.size()) / comb_size;
    DelayPowers sum{};
    for (int group = 0; group < groups; ++group)
        add_echoes(&pilots[group * comb_size], comb_size, sum);
    Fit best = fit_at(sum, groups, 0);
    const float unmoved = early == 0 ? advantage_to_move * best.evidence : 0;
    for (int delay = -echo_reach; delay <= echo_reach; ++delay) {
        const Fit fit = fit_at(sum, groups, delay);
        if (fit.evidence > std::max({best.evidence, unmoved, evidence_to_move}))
            best = fit;
    }
    best.lost_samples += early;
    return best;
}

std::optional<int> GapFinder::search(const Layout& layout, const Motion& motion, FrameRange probe,
                                     bool far)
{
    const Fit near = best_fit(d_reader.read(layout, motion, probe), layout, probe.first, 0);
    if (near.lost_samples == 0 && near.evidence > evidence_to_stay &&
        near.strength > least_strength)
        return 0;
    Fit best = near;
    if (far && d_far_searches++ < max_far_searches) {
        const int length = layout.payload.samples();
        std::vector<Frames> readings;
        for (int phase = 0; phase < probe_phases; ++phase) {
            Motion early = motion;
            const int step = length / probe_phases;
            early.delay -= phase * step;
            readings.push_back(d_reader.read(layout, early, probe));
        }
        const int least =
            std::max(-max_inserted_frames, layout.first_payload_frame() - probe.first);
        int most = std::min(max_lost_frames, layout.frames() - probe.first - 1);
        for (int lost = least; lost <= most; ++lost) {
            for (int phase = 0; phase < probe_phases; ++phase) {
                const Fit fit = best_fit(readings[phase], layout, probe.first + lost,
                                         lost * length + phase * (length / probe_phases));
                if (fit.evidence > std::max(best.evidence, evidence_to_move))
                    best = fit;
            }
            if (best.evidence > evidence_to_move && best.strength > least_strength)
                most = std::min(most, lost + 1);
        }
    }
    if (best.evidence > (best.lost_samples == 0 ? evidence_to_stay : evidence_to_move))
        return best.lost_samples;
    return std::nullopt;
}

std::optional<Gap> GapFinder::find_by_pilots(const Layout& layout, const Motion& motion,
                                             FrameRange range, const Pilots& pilots,
                                             int trusted_frame)
{
    const int group_frames = layout.payload.group_frames();
    const int probe_frames = probe_groups * group_frames;
    float shortfall = 0;
    int suspect = 0; // the frame since which there has been one
    for (std::size_t first = 0; first + comb_size <= pilots.size(); first += comb_size) {
        const int frame = range.first + pilots[first].frame;
        if (frame < trusted_frame)
            continue;
        DelayPowers echoes{};
        add_echoes(&pilots[first], comb_size, echoes);
        suspect = shortfall > 0 ? suspect : std::max(frame, layout.first_payload_frame());
        if (d_groups >= first_groups && frame >= layout.first_payload_frame())
            shortfall = std::max(shortfall + least_strength - fit_at(echoes, 1, 0).strength, 0.0F);
        if (shortfall == 0)
            learn(echoes);
        if (shortfall < alarm)
            continue;

        // The probes go on through a fade, and look far afield less and less often.
        std::optional<int> lost;
        int count = 0;
        int probe = std::max(suspect + group_frames, frame - probe_frames);
        for (unsigned tries = 1; !lost && probe + group_frames <= range.end; ++tries) {
            count = std::min(probe_frames, (range.end - probe) / group_frames * group_frames);
            lost = search(layout, motion, {probe, probe + count}, (tries & (tries - 1)) == 0);
            probe += count;
        }
        if (lost)
            lost = without_alias(layout, motion, probe - count, *lost);
        if (lost != 0)
            return Gap{suspect, group_frames, lost};
        trusted_frame = probe;
        shortfall = 0;
        learn(echoes);
    }
    return std::nullopt;
}

int GapFinder::without_alias(const Layout& layout, Motion motion, int first, int lost_samples) const
{
    first += std::max(lost_samples, 0) / layout.payload.samples();
    motion.delay -= lost_samples;
    const auto alias = find_alias(d_reader, layout, motion,
                                  {first, std::min(first + alias_probe_frames, layout.frames())});
    return lost_samples + (alias ? *alias->lost_samples : 0);
}

std::optional<Gap> GapFinder::find(const Layout& layout, const Motion& motion, FrameRange range,
                                   const Pilots& pilots, int trusted_frame)
{
    const auto gap = find_by_pilots(layout, motion, range, pilots, trusted_frame);
    const int first = std::max(trusted_frame, layout.first_payload_frame());
    const auto alias = find_alias(d_reader, layout, motion, {first, gap ? gap->frame : range.end});
    return alias ? alias : gap;
}

} // namespace gr::rateless::modem
