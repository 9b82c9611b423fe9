// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_meter.h"

#include "modem/format/dsp.h"

#include <algorithm>
#include <cmath>

namespace gr::rateless::modem {
namespace {

constexpr float full_scale = 0.98F;   // 8-bit converters stop at 127/128
constexpr float beyond_scale = 1.05F; // no converter gives this, so none is clipping
constexpr float max_value = 1e12F;
constexpr double silence = 1e-20; // -200 dB

struct Sums {
    float energy;
    int clipped, beyond;
};

RATELESS_WIDE Sums screen_values(const float* values, int count, float* out)
{
    float energy = 0;
    int clipped = 0, beyond = 0;
#pragma omp simd reduction(+ : energy, clipped, beyond)
    for (int i = 0; i < count; ++i) {
        clipped += std::abs(values[i]) < full_scale ? 0 : 1;
        const float value = std::abs(values[i]) < max_value ? values[i] : 0;
        beyond += std::abs(value) > beyond_scale ? 1 : 0;
        energy += value * value;
        out[i] = value;
    }
    return {energy, clipped, beyond};
}

} // namespace

void LevelMeter::screen(const Sample* samples, int count, Sample* out)
{
    const Sums sums = screen_values(reinterpret_cast<const float*>(samples), 2 * count,
                                    reinterpret_cast<float*>(out));
    d_count += count;
    d_clipped += sums.clipped;
    d_beyond += sums.beyond;
    d_energy += sums.energy;
}

Level LevelMeter::read()
{
    const Level level{10 * std::log10(std::max(d_energy / d_count, silence)),
                      d_beyond > 0 ? 0 : d_clipped / (2.0 * d_count)};
    *this = {};
    return level;
}

} // namespace gr::rateless::modem
