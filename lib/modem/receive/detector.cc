// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

namespace gr::rateless::modem {
namespace {

constexpr int product_samples = preamble_samples - frame_samples;

// The score of white noise is exponential with mean 1, and a preamble at -7 dB scores about 30.
// This lets through one false candidate in a million samples, for the synchroniser to refuse.
constexpr double threshold = 9;

// Taking the mean out of pure DC leaves rounding errors, which must not count as a signal.
constexpr double rounding = 1e-5;

} // namespace

void Detector::measure(const Sample* samples)
{
    const auto* now = reinterpret_cast<const float*>(samples);
    const auto* before = reinterpret_cast<const float*>(samples - frame_samples);
    // Sums over two samples at a time, which is the width of the smallest vector unit.
    float sum[4]{}, squares[4]{}, straight[4]{}, crossed[4]{};
    for (int i = 0; i < 2 * hop; i += 4) {
        const float swapped[4]{before[i + 1], before[i], before[i + 3], before[i + 2]};
#pragma omp simd
        for (int lane = 0; lane < 4; ++lane) {
            sum[lane] += now[i + lane];
            squares[lane] += now[i + lane] * now[i + lane];
            straight[lane] += now[i + lane] * before[i + lane];
            crossed[lane] += now[i + lane] * swapped[lane];
        }
    }
    const Sample total(sum[0] + sum[2], sum[1] + sum[3]);
    const Sample product(straight[0] + straight[1] + straight[2] + straight[3],
                         crossed[1] - crossed[0] + crossed[3] - crossed[2]);
    const double energy = squares[0] + squares[1] + squares[2] + squares[3];

    d_means[d_count % history] = total / float{hop};
    d_hops[d_count % history] = {product -
                                     total * std::conj(d_means[(d_count - frame_hops) % history]),
                                 energy * (1 + rounding) - std::norm(total) / hop};
    // Added afresh each time: a running sum would never forget the rounding of a loud burst.
    Sums frame;
    for (int back = 0; back < frame_hops; ++back) {
        frame.product += d_hops[(d_count - back) % history].product;
        frame.energy += d_hops[(d_count - back) % history].energy;
    }
    d_frames[d_count % history] = frame;
}

std::optional<Detector::Candidate> Detector::step(const Sample* samples, std::int64_t position)
{
    ++d_count;
    measure(samples);
    Sums all;
    for (int frame = 0; frame < preamble_frames; ++frame) {
        const Sums& sums =
            d_frames[(d_count - (preamble_frames - 1 - frame) * frame_hops) % history];
        all.energy += sums.energy;
        if (frame > 0)
            all.product += double{preamble_signs[frame] * preamble_signs[frame - 1]} * sums.product;
    }
    const std::int64_t start = position + hop - preamble_samples;
    const double power = all.energy / preamble_samples;
    const double noise_score = product_samples * power * power;
    if (std::norm(all.product) > std::max(threshold, d_best_score) * noise_score && power > 0) {
        d_best_score = std::norm(all.product) / noise_score;
        d_best = {start, std::arg(all.product)};
    }
    // Side lobes reach this far from the true peak.
    if (d_best_score == 0 || start - d_best.start < product_samples)
        return std::nullopt;
    d_best_score = 0;
    return d_best;
}

} // namespace gr::rateless::modem
