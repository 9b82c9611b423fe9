// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilots.h"

#include "modem/format/dsp.h"

namespace gr::rateless::modem {
namespace {

constexpr int neighbours = 25;        // frames to each side: their median is good to 0.3 dB
constexpr float median_bias = 0.96F;  // median over mean, for the energy of eight pilots' noise
constexpr float pulse = 2.5F;         // steady noise exceeds this in one frame of a thousand
constexpr float min_variance = 1e-6F; // of the input's power: keeps a perfect channel finite

} // namespace

std::vector<PilotMatch> match(const Pilots& pilots, const std::vector<Comb>& expected)
{
    std::vector<PilotMatch> matches(pilots.frames);
    for (int frame = 0; frame < pilots.frames; ++frame) {
        PilotMatch& sums = matches[frame];
        for (int pilot = 0; pilot < frame_pilots; ++pilot) {
            const Sample heard = pilots.combs[frame / group_frames][pilot_tooth(frame, pilot)];
            const Sample wanted = expected[frame / group_frames][pilot_tooth(frame, pilot)];
            sums.correlation += heard * std::conj(wanted);
            sums.heard += std::norm(heard);
            sums.expected += std::norm(wanted);
            sums.error += std::norm(heard - wanted);
        }
    }
    return matches;
}

std::vector<float> noise_variances(const std::vector<float>& errors)
{
    const int frames = static_cast<int>(errors.size());
    std::vector<float> variances(frames);
    std::vector<float> window;
    float steady = 0;
    for (int frame = 0; frame < frames; ++frame) {
        if (frame % group_frames == 0) {
            const int middle = frame + group_frames / 2;
            window.assign(errors.begin() + std::max(middle - neighbours, 0),
                          errors.begin() + std::min(middle + neighbours + 1, frames));
            steady = std::max(median(window) / median_bias, min_variance);
        }
        variances[frame] = errors[frame] > pulse * steady ? errors[frame] : steady;
    }
    return variances;
}

} // namespace gr::rateless::modem
