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

} // namespace

bool is_weak(const std::vector<Carriers>& frames)
{
    return std::abs(correlate(frames[0].data(), frames[1].data(), carrier_count)) <
           weak_coherence * energy(frames[1].data(), carrier_count);
}

Pilots take_pilots(const std::vector<Carriers>& frames, const Layout& layout, FrameRange range,
                   bool pool)
{
    const int pooled = pool && range.first == 0 && is_weak(frames) ? tooth_spacing : 1;
    Pilots pilots;
    for (int index = 0; index < range.size(); ++index) {
        const int frame = range.first + index;
        if (frame < layout.size_frame()) {
            for (int tooth = 0; tooth < comb_size; ++tooth) {
                const Sample* first = &frames[index][tooth_carrier(tooth) - pooled / 2];
                const auto weight = static_cast<float>(pooled);
                const Sample mean = std::accumulate(first, first + pooled, Sample{}) / weight;
                pilots.push_back({index, tooth, mean, weight});
            }
            continue;
        }
        const Sample* sent = layout.chips(frame);
        const int step = layout.shape(frame).group_frames();
        for (int tooth = layout.first_tooth(frame); tooth < comb_size; tooth += step) {
            const Sample heard = frames[index][tooth_carrier(tooth)];
            pilots.push_back({index, tooth, times(heard, std::conj(*sent++)), 1});
        }
    }
    return pilots;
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
    const auto own = [&](int frame) { return errors[frame] / matches[frame].count; };
    const auto is_pulse = [&](int frame, float steady) {
        const float excess = own(frame) - steady;
        return excess > 0 &&
               squared(excess) * matches[frame].count > squared(pulse_deviations * steady);
    };
    std::vector<float> window;
    for (int first = range.first; first < range.end; first += noise_step) {
        const int from = std::max(first + noise_step / 2 - neighbours, range.first);
        const int to = std::min(first + noise_step / 2 + neighbours, range.end);
        window.clear();
        for (int frame = from; frame < to; ++frame)
            window.push_back(own(frame));
        const float rough = 1.1F * median(window); // the mean lies above the median
        float error = 0, count = 0;
        for (int frame = from; frame < to; ++frame) {
            if (!is_pulse(frame, rough)) {
                error += errors[frame];
                count += matches[frame].count;
            }
        }
        const float steady = std::max(error / count, min_variance);
        for (int frame = first; frame < std::min(first + noise_step, range.end); ++frame)
            variances[frame] = is_pulse(frame, steady) ? own(frame) : steady;
    }
}

} // namespace gr::rateless::modem
