// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilots.h"

#include <numeric>

namespace gr::rateless::modem {
namespace {

constexpr float weak_coherence = 0.67F; // of the preamble's frames with each other: 3 dB

constexpr int neighbours = 40; // frames to each side: their mean is good to 0.25 dB
constexpr int noise_step = 8;  // frames that share a window

// Steady noise exceeds its mean by this many standard deviations in one frame of a thousand.
constexpr float pulse_deviations = 4.6F;
constexpr float min_variance = 1e-6F; // of the input's power: keeps a perfect channel finite

template <typename FrameAt>
Pilots pilots_of(FrameAt frame_at, const Layout& layout, FrameRange range, int pooled)
{
    Pilots pilots(dense_pilots * range.size() + comb_size * layout.size_frame());
    Pilot* next = pilots.data();
    for (int index = 0; index < range.size(); ++index) {
        const int frame = range.first + index;
        const Carriers& carriers = frame_at(index);
        if (frame < layout.size_frame()) {
            for (int tooth = 0; tooth < comb_size; ++tooth) {
                const Sample* first = &carriers[tooth_carrier(tooth) - pooled / 2];
                const auto weight = static_cast<float>(pooled);
                const Sample mean = std::accumulate(first, first + pooled, Sample{}) / weight;
                *next++ = {index, tooth, mean, weight};
            }
            continue;
        }
        const Sample* sent = layout.chips(frame);
        const int step = layout.shape(frame).group_frames();
        for (int tooth = layout.first_tooth(frame); tooth < comb_size; tooth += step)
            *next++ = {index, tooth, times(carriers[tooth_carrier(tooth)], std::conj(*sent++)), 1};
    }
    pilots.resize(next - pilots.data());
    return pilots;
}

} // namespace

bool is_weak(const Frames& frames)
{
    return std::abs(correlate(frames[0].data(), frames[1].data(), carrier_count)) <
           weak_coherence * energy(frames[1].data(), carrier_count);
}

Pilots take_pilots(const Frames& frames, const Layout& layout, FrameRange range, bool pool)
{
    const int pooled = pool && range.first == 0 && is_weak(frames) ? tooth_spacing : 1;
    const auto frame_at = [&](int index) -> const Carriers& { return frames[index]; };
    return pilots_of(frame_at, layout, range, pooled);
}

Pilots read_pilots(FrameReader& reader, const Layout& layout, const Motion& motion,
                   FrameRange range)
{
    Carriers carriers;
    const auto frame_at = [&](int index) -> const Carriers& {
        reader.read(layout, motion, range.first + index, carriers);
        return carriers;
    };
    return pilots_of(frame_at, layout, range, 1);
}

std::vector<float> frame_powers(const Pilots& pilots)
{
    std::vector<float> powers(pilots.back().frame + 1);
    std::vector<float> weights(powers.size(), 1e-20F);
    for (const Pilot& pilot : pilots) {
        powers[pilot.frame] += pilot.weight * std::norm(pilot.value);
        weights[pilot.frame] += pilot.weight;
    }
    for (std::size_t frame = 0; frame < powers.size(); ++frame)
        powers[frame] /= weights[frame];
    return powers;
}

void measure_noise(const std::vector<PilotMatch>& matches, const std::vector<float>& errors,
                   FrameRange range, std::vector<float>& variances)
{
    std::vector<float> own(range.end), counts(range.end), window;
    for (int frame = range.first; frame < range.end; ++frame) {
        counts[frame] = matches[frame].count;
        own[frame] = errors[frame] / counts[frame];
    }
    const auto is_pulse = [&](int frame, float steady) {
        const float excess = own[frame] - steady, limit = pulse_deviations * steady;
        return excess * std::abs(excess) * counts[frame] > limit * limit;
    };
    for (int first = range.first; first < range.end; first += noise_step) {
        const int from = std::max(first + noise_step / 2 - neighbours, range.first);
        const int to = std::min(first + noise_step / 2 + neighbours, range.end);
        window.assign(own.begin() + from, own.begin() + to);
        const float rough = 1.1F * median(window); // the mean lies above the median
        float error = 0, count = 0;
#pragma omp simd reduction(+ : error, count)
        for (int frame = from; frame < to; ++frame) {
            const float share = is_pulse(frame, rough) ? 0 : 1;
            error += share * errors[frame];
            count += share * counts[frame];
        }
        const float steady = std::max(error / count, min_variance);
        for (int frame = first; frame < std::min(first + noise_step, range.end); ++frame)
            variances[frame] = is_pulse(frame, steady) ? own[frame] : steady;
    }
}

} // namespace gr::rateless::modem
