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

// For may_repeat. Unrelated hops give 0.01 on average, or more through strong echoes.
constexpr float least_likeness = 0.15F;

using Spectrum = Detector::Spectrum;

RATELESS_WIDE void apply_window(const float* parts, const float* window, float* out)
{
#pragma omp simd
    for (int i = 0; i < 2 * fft_size; ++i)
        out[i] = parts[i] * window[i];
}

// Returns nearly the geometric mean of the powers, since a float's bits are nearly its logarithm.
// Bins far below the arithmetic mean are lifted first, or an empty band's edges would decide it.
RATELESS_WIDE float load(const float* parts, Spectrum& spectrum)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
    for (std::ptrdiff_t bin = 0; bin < fft_size; ++bin) {
        const float re = parts[2 * bin], im = parts[2 * bin + 1];
        spectrum.re[bin] = re;
        spectrum.im[bin] = im;
        sum += spectrum.powers[bin] = re * re + im * im;
    }
    const float floor = 1e-3F / fft_size * sum + 1e-30F;
    std::uint32_t bits = 0;
    for (const float power : spectrum.powers) {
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
RATELESS_WIDE Detector::Product weigh_and_compare(Spectrum& now, float limit,
                                                  const Spectrum& before)
{
    const float root = std::sqrt(limit);
    float re = 0, im = 0, variance = 0;
#pragma omp simd reduction(+ : re, im, variance)
    for (int bin = 0; bin < fft_size; ++bin) {
        const float power = now.powers[bin];
        const float weight = root / (power > limit ? power : limit);
        const float a = now.re[bin] *= weight, b = now.im[bin] *= weight;
        const float weighed = now.powers[bin] = power * weight * weight;
        re += a * before.re[bin] + b * before.im[bin];
        im += b * before.re[bin] - a * before.im[bin];
        variance += weighed * before.powers[bin];
    }
    return {{re, im}, variance};
}

// The squared correlation coefficient of two hops, about their means since DC repeats too.
RATELESS_WIDE float likeness(const float* a, const float* b)
{
    float re = 0, im = 0, energy = 0, sum_re = 0, sum_im = 0;
#pragma omp simd reduction(+ : re, im, energy, sum_re, sum_im) simdlen(8)
    for (std::ptrdiff_t i = 0; i < Detector::hop; ++i) {
        const float a_re = a[2 * i], a_im = a[2 * i + 1], b_re = b[2 * i], b_im = b[2 * i + 1];
        re += a_re * b_re + a_im * b_im;
        im += a_im * b_re - a_re * b_im;
        energy += a_re * a_re + a_im * a_im + b_re * b_re + b_im * b_im;
        sum_re += a_re + b_re;
        sum_im += a_im + b_im;
    }
    const float dc = (sum_re * sum_re + sum_im * sum_im) / (4 * Detector::hop);
    const float inverse = 1 / (std::abs(energy / 2 - dc) + 1e-30F);
    return std::norm(Sample(re - dc, im) * inverse);
}

} // namespace

Detector::Detector()
{
    for (int i = 0; i < fft_size; ++i)
        d_window[2 * i] = d_window[2 * i + 1] = std::sin(two_pi / 2 * (i + 0.5) / fft_size);
}

void Detector::measure(const Sample* end)
{
    const Sample* samples = end - fft_size;
    if (may_have_impulses(samples)) {
        std::copy(samples, end, d_fft.get_inbuf());
        blank_impulses(d_fft.get_inbuf());
        samples = d_fft.get_inbuf();
    }
    apply_window(reinterpret_cast<const float*>(samples), d_window.data(),
                 reinterpret_cast<float*>(d_fft.get_inbuf()));
    d_fft.execute();

    Spectrum& now = d_spectra[d_count % d_spectra.size()];
    const float usual = load(reinterpret_cast<const float*>(d_fft.get_outbuf()), now);
    d_products[d_count % history] = weigh_and_compare(now, limit_over_usual * usual,
                                                      d_spectra[(d_count - 2) % d_spectra.size()]);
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

bool Detector::may_repeat(const Sample* end)
{
    return likeness(reinterpret_cast<const float*>(end - hop),
                    reinterpret_cast<const float*>(end - hop - opening_frame_samples)) >
           least_likeness;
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
