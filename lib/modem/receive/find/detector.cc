// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

#include "modem/receive/clean/impulses.h"

#include <cstring>

namespace gr::rateless::modem {
namespace {

// The score of noise is exponential with mean 1, and a long preamble at -7 dB scores about 22.
// This lets through a few false candidates in a million samples, for the synchroniser to refuse.
constexpr float threshold = 8.5F;

// The window ties neighbouring bins and hops together, so their sum varies this much more.
constexpr float overlap_factor = 1.88F;

// Over the geometric mean of the bins' powers; three times the mean, for noise.
constexpr float limit_over_usual = 5.5F;

// A float's bits are nearly its logarithm, so their mean gives nearly the geometric mean. Bins far
// below the arithmetic mean are lifted first, or an empty band's edges would decide it.
RATELESS_WIDE float usual_power(const std::array<float, fft_size>& powers)
{
    float sum = 0;
    volk_32f_accumulator_s32f(&sum, powers.data(), fft_size);
    const float floor = 1e-3F / fft_size * sum + 1e-30F;
    std::uint32_t bits = 0;
    for (const float power : powers) {
        const float lifted = power + floor;
        std::uint32_t each = 0;
        std::memcpy(&each, &lifted, sizeof each);
        bits += each / fft_size;
    }
    float usual = 0;
    std::memcpy(&usual, &bits, sizeof usual);
    return usual;
}

// Below the limit all bins get one weight. Above it, the stronger a bin, the less is left.
RATELESS_WIDE void weigh_bins(float* powers, float limit, float* weights)
{
    const float root = std::sqrt(limit);
#pragma omp simd
    for (int bin = 0; bin < fft_size; ++bin) {
        weights[bin] = root / (powers[bin] > limit ? powers[bin] : limit);
        powers[bin] = powers[bin] * weights[bin] * weights[bin];
    }
}

} // namespace

Detector::Detector()
{
    for (int i = 0; i < fft_size; ++i)
        d_window[i] = std::sin(two_pi / 2 * (i + 0.5) / fft_size);
}

void Detector::measure(const Sample* end)
{
    Sample* samples = d_fft.get_inbuf();
    std::copy(end - fft_size, end, samples);
    blank_impulses(samples);
    multiply(samples, samples, d_window.data(), fft_size);
    d_fft.execute();

    const auto now = d_count % d_spectra.size();
    const auto before = (d_count - 2) % d_spectra.size();
    auto& powers = d_powers[now];
    volk_32fc_magnitude_squared_32f(powers.data(), d_fft.get_outbuf(), fft_size);
    std::array<float, fft_size> weights;
    weigh_bins(powers.data(), limit_over_usual * usual_power(powers), weights.data());
    multiply(d_spectra[now].data(), d_fft.get_outbuf(), weights.data(), fft_size);
    Product& product = d_products[d_count % history];
    product.sum = correlate(d_spectra[now].data(), d_spectra[before].data(), fft_size);
    volk_32f_x2_dot_prod_32f(&product.variance, powers.data(), d_powers[before].data(), fft_size);
}

void Detector::follow(Watch& watch, std::int64_t position)
{
    const SignPattern& pattern = *watch.pattern;
    Product all{0, 1e-6F};
    for (int back = 0; back < 2 * (pattern.frames - 1); ++back) {
        const int frame = pattern.frames - 1 - back / 2;
        const Product& product = d_products[(d_count - back) % history];
        all.sum += pattern.signs[frame] * pattern.signs[frame - 1] * product.sum;
        all.variance += overlap_factor * product.variance;
    }
    const float score = std::norm(all.sum) / all.variance;
    const std::int64_t start = position - fft_size / 2 + hop / 2 - pattern.samples();
    if (score > std::max(threshold, watch.peak[1]) && start >= d_ignored) {
        watch.best = {&pattern, start, std::arg(all.sum)};
        watch.peak = {watch.last_score, score, 0};
        watch.age = 0;
    } else if (watch.peak[1] > 0 && ++watch.age == 1) {
        watch.peak[2] = score;
    } else if (watch.peak[1] > 0 && watch.age == watch.patience) {
        const auto [before, best, after] = watch.peak; // the top of a parabola through these
        const float bend = std::max(2 * best - before - after, 1e-3F);
        watch.best.start += std::lround(hop * std::clamp((after - before) / bend / 2, -0.5F, 0.5F));
        d_found.push_back(watch.best);
        watch.peak = {};
    }
    watch.last_score = score;
}

const std::vector<Detector::Candidate>& Detector::step(const Sample* end, std::int64_t position)
{
    ++d_count;
    d_found.clear();
    measure(end);
    for (Watch& watch : d_watches)
        follow(watch, position);
    return d_found;
}

void Detector::ignore_before(std::int64_t position)
{
    d_ignored = std::max(d_ignored, position);
    for (Watch& watch : d_watches) {
        if (watch.best.start < d_ignored)
            watch.peak = {};
    }
}

} // namespace gr::rateless::modem
