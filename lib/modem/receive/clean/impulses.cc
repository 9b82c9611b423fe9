// SPDX-License-Identifier: GPL-3.0-or-later
#include "impulses.h"

#include "modem/format/dsp.h"

namespace gr::rateless::modem {
namespace {

// The square of I or Q over the mean power: a cheap test that 99% of clean stretches pass.
constexpr float suspect_over_mean = 9;

constexpr float impulse_over_median = 20;  // one Gaussian sample in a million is this strong
constexpr int max_impulses = fft_size / 8; // more are a signal that begins or ends here
constexpr int edge_samples = 8;

RATELESS_WIDE bool has_large_part(const float* parts)
{
    constexpr int lanes = 8, ways = 4; // side by side, since each addition waits for the one before
    std::array<float, lanes * ways> sums{}, peaks{};
    for (int first = 0; first < 2 * fft_size; first += lanes * ways) {
#pragma omp simd
        for (int i = 0; i < lanes * ways; ++i) {
            const float square = parts[first + i] * parts[first + i];
            sums[i] += square;
            peaks[i] = square > peaks[i] ? square : peaks[i];
        }
    }
    float sum = 0, peak = 0;
#pragma omp simd reduction(+ : sum) reduction(max : peak) simdlen(lanes)
    for (int i = 0; i < lanes * ways; ++i) {
        sum += sums[i];
        peak = peaks[i] > peak ? peaks[i] : peak;
    }
    return peak > suspect_over_mean / fft_size * sum;
}

} // namespace

bool may_have_impulses(const Sample* samples)
{
    return has_large_part(reinterpret_cast<const float*>(samples));
}

float blank_impulses(Sample* samples)
{
    if (!may_have_impulses(samples))
        return 0;
    std::array<float, fft_size> powers;
    volk_32fc_magnitude_squared_32f(powers.data(), samples, fft_size);
    auto sorted = powers;
    const float usual = median(sorted);
    const auto is_impulse = [usual](float power) { return power > impulse_over_median * usual; };
    const auto count = std::count_if(powers.begin(), powers.end(), is_impulse);
    if (count == 0 || count > max_impulses)
        return 0;
    for (int i = 0; i < fft_size; ++i) {
        if (is_impulse(powers[i]))
            samples[i] = 0;
    }
    const bool at_edge = std::any_of(powers.begin(), powers.begin() + edge_samples, is_impulse) ||
                         std::any_of(powers.end() - edge_samples, powers.end(), is_impulse);
    const float peak = *std::max_element(powers.begin(), powers.end());
    // The median of Gaussian samples' powers is ln 2 of their mean.
    return at_edge ? 0 : peak / std::max(usual / std::log(2.0F), 1e-20F * peak);
}

} // namespace gr::rateless::modem
