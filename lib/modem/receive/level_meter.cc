// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_meter.h"

#include <algorithm>
#include <cmath>

namespace gr::rateless::modem {
namespace {

constexpr float full_scale = 0.98F;   // 8-bit converters stop at 127/128
constexpr float beyond_scale = 1.05F; // no converter gives this, so none is clipping
constexpr float max_value = 1e12F;
constexpr double silence = 1e-20; // -200 dB

} // namespace

void LevelMeter::screen(Sample* samples, int count)
{
    auto* values = reinterpret_cast<float*>(samples);
    float energy = 0;
    int clipped = 0, beyond = 0;
#pragma omp simd reduction(+ : energy, clipped, beyond)
    for (int i = 0; i < 2 * count; ++i) {
        const float size = std::abs(values[i]);
        clipped += size < full_scale ? 0 : 1;
        beyond += size > beyond_scale && size < max_value ? 1 : 0;
        values[i] = size < max_value ? values[i] : 0;
        energy += values[i] * values[i];
    }
    d_count += count;
    d_clipped += clipped;
    d_beyond += beyond;
    d_energy += energy;
}

Level LevelMeter::read()
{
    const Level level{10 * std::log10(std::max(d_energy / d_count, silence)),
                      d_beyond > 0 ? 0 : d_clipped / (2.0 * d_count)};
    *this = {};
    return level;
}

} // namespace gr::rateless::modem
