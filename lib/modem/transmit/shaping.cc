// SPDX-License-Identifier: GPL-3.0-or-later
#include "shaping.h"

#include "modem/format/dsp.h"

#include <gnuradio/fft/window.h>

namespace gr::rateless::modem {
namespace {

// A Kaiser-windowed sinc: flat to 0.3% up to the band's edge, and 30 dB down at 0.45.
constexpr int tap_count = 2 * lead_samples + 1;
constexpr double cutoff = 0.425;
constexpr double kaiser_beta = 4.5;

// Samples to each side over which the gain dips for a peak. That widens the band by about 0.02.
constexpr int dip_samples = 48;

const std::vector<float>& taps()
{
    static const auto table = [] {
        std::vector<float> values = gr::fft::window::kaiser(tap_count, kaiser_beta);
        for (int i = 0; i < tap_count; ++i) {
            const double angle = two_pi * cutoff * (i - lead_samples);
            values[i] *= 2 * cutoff * (angle == 0 ? 1 : std::sin(angle) / angle);
        }
        return values;
    }();
    return table;
}

RATELESS_WIDE void filter(const std::vector<Sample>& frames, std::vector<Sample>& shaped)
{
    constexpr std::size_t piece = 1024; // values; few enough to stay in the nearest cache
    const auto* in = reinterpret_cast<const float*>(frames.data());
    auto* out = reinterpret_cast<float*>(shaped.data());
    for (std::size_t first = 0; first < 2 * frames.size(); first += piece) {
        const std::size_t end = std::min(first + piece, 2 * frames.size());
        for (std::size_t delay = 0; delay < tap_count; ++delay) {
            const float tap = taps()[delay];
#pragma omp simd
            for (std::size_t i = first; i < end; ++i)
                out[i + 2 * delay] += tap * in[i];
        }
    }
}

void lower_peaks(std::vector<Sample>& samples)
{
    const int count = static_cast<int>(samples.size());
    for (int peak = 0; peak < count; ++peak) {
        if (std::norm(samples[peak]) <= peak_limit * peak_limit)
            continue;
        const double depth = 1 - peak_limit / std::abs(samples[peak]);
        for (int i = std::max(peak - dip_samples, 0); i < std::min(peak + dip_samples, count); ++i)
            samples[i] *= 1 - depth * squared(std::cos(two_pi / 4 * (i - peak) / dip_samples));
    }
}

} // namespace

void shape_burst(const std::vector<Sample>& frames, std::vector<Sample>& shaped)
{
    static_assert(tail_samples >= lead_samples);
    shaped.assign(lead_samples + frames.size() + tail_samples, Sample{});
    filter(frames, shaped);
    lower_peaks(shaped);
}

} // namespace gr::rateless::modem
