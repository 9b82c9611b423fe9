// SPDX-License-Identifier: GPL-3.0-or-later
#include "shaping.h"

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

constexpr int vector_samples = wide_lanes / 2;
constexpr int piece_vectors = 7; // whose sums and inputs all stay in registers
constexpr int piece_samples = piece_vectors * vector_samples;
using Piece = std::array<Sample, piece_samples>;

// Reads tap_count - 1 samples past the piece. Returns whether the output may pass the peak limit.
RATELESS_WIDE bool filter_piece(const Sample* samples, const float* weights, Piece& piece)
{
    // Taps that lie a whole vector apart share their inputs, so those are taken together.
    const auto* in = reinterpret_cast<const float*>(samples);
    WideFloats sums[piece_vectors] = {};
#pragma GCC unroll 4
    for (int phase = 0; phase < vector_samples; ++phase) {
#pragma GCC unroll 16
        for (int tap = phase; tap < tap_count; tap += vector_samples) {
#pragma GCC unroll 8
            for (int i = 0; i < piece_vectors; ++i)
                add_weighted(sums[i], weights[tap], in + 2 * tap + i * wide_lanes);
        }
    }
    auto* out = reinterpret_cast<float*>(piece.data());
    store_all(sums, out);
    int large = 0;
#pragma omp simd reduction(+ : large)
    for (int i = 0; i < 2 * piece_samples; ++i)
        large += out[i] * out[i] > peak_limit * peak_limit / 2 ? 1 : 0;
    return large > 0;
}

void lower_peaks(std::vector<Sample>& samples, int first)
{
    const int count = static_cast<int>(samples.size());
    for (int peak = first; peak < std::min(first + piece_samples, count); ++peak) {
        if (std::norm(samples[peak]) <= peak_limit * peak_limit)
            continue;
        const double depth = 1 - peak_limit / std::abs(samples[peak]);
        for (int i = std::max(peak - dip_samples, 0); i < std::min(peak + dip_samples, count); ++i)
            samples[i] *= 1 - depth * squared(std::cos(two_pi / 4 * (i - peak) / dip_samples));
    }
}

} // namespace

void shape_burst(const UnzeroedVector<Sample>& frames, std::vector<Sample>& shaped)
{
    static_assert(tail_samples >= lead_samples + piece_samples);
    constexpr int reach = tap_count - 1;
    const auto count = static_cast<int>(frames.size());
    shaped.clear();
    shaped.reserve(lead_samples + count + tail_samples);
    std::vector<int> loud;
    Piece piece;
    std::array<Sample, reach + piece_samples> edge;
    for (int first = -reach; first < count; first += piece_samples) {
        const bool is_inside = first >= 0 && first + reach + piece_samples <= count;
        for (int i = 0; !is_inside && i < reach + piece_samples; ++i)
            edge[i] = first + i >= 0 && first + i < count ? frames[first + i] : 0;
        if (filter_piece(is_inside ? &frames[first] : edge.data(), taps().data(), piece))
            loud.push_back(first + reach);
        shaped.insert(shaped.end(), piece.begin(), piece.end());
    }
    shaped.resize(lead_samples + count + tail_samples);
    for (const int first : loud)
        lower_peaks(shaped, first);
}

} // namespace gr::rateless::modem
