// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "impulses.h"

namespace gr::rateless::modem {
namespace {

constexpr double max_image = 0.25; // 4 dB or 28 degrees; anything worse is not IQ imbalance

// Of a piece over the median. One crash would otherwise pass for imbalance in the whole burst.
constexpr double max_power_ratio = 8;

// 60 dB above the usual level. Whatever is louder is lost anyway, and its powers could overflow.
constexpr float max_part = 64;

constexpr double rounding = 1e-10; // of the DC's power; what is left beneath it is no signal

// Impulses are named once this many pieces of the stretch have them, and this share.
constexpr int min_hit_pieces = 3;
constexpr double min_hit_share = 0.015;

constexpr int padding = 32; // zeros, for a window that passes the end of what was heard
constexpr int fine_segments = 6;

struct IqMoments {
    std::complex<double> mean;
    std::complex<double> square; // this and the power are taken about the mean
    double power = 0;
};

RATELESS_WIDE IqMoments piece_moments(const Sample* samples)
{
    // Float sums are exact enough within a piece, once they are taken around one of its samples.
    const Sample centre = samples[0];
    const auto* parts = reinterpret_cast<const float*>(samples);
    float i = 0, q = 0, ii = 0, qq = 0, iq = 0;
#pragma omp simd reduction(+ : i, q, ii, qq, iq) simdlen(8)
    for (int n = 0; n < fft_size; ++n) {
        const float re = parts[2 * n] - centre.real();
        const float im = parts[2 * n + 1] - centre.imag();
        i += re;
        q += im;
        ii += re * re;
        qq += im * im;
        iq += re * im;
    }
    constexpr double count = fft_size;
    const std::complex<double> mean(i / count, q / count);
    return {mean + std::complex<double>(centre),
            std::complex<double>(ii - qq, 2 * iq) / count - mean * mean,
            std::max((ii + qq) / count - std::norm(mean), 0.0)};
}

IqMoments usual_moments(const Sample* samples, int count)
{
    std::vector<IqMoments> pieces;
    std::vector<float> powers;
    for (int first = 0; first + fft_size <= count; first += fft_size) {
        pieces.push_back(piece_moments(samples + first));
        powers.push_back(static_cast<float>(pieces.back().power));
    }
    // The stretch may end in silence, but it begins with the burst.
    const float opening = *std::min_element(powers.begin(), powers.begin() + 3);
    const double limit = max_power_ratio * std::max({median(powers), opening, 1e-30F});
    IqMoments sums;
    double used = 0;
    for (const IqMoments& piece : pieces) {
        if (piece.power <= limit) {
            sums = {sums.mean + piece.mean, sums.square + piece.square, sums.power + piece.power};
            ++used;
        }
    }
    const std::complex<double> mean = sums.mean / used;
    return {mean, sums.square / used,
            std::max(sums.power / used, rounding * std::norm(mean) + 1e-30)};
}

RATELESS_WIDE void correct(std::vector<Sample>& samples, Sample dc, float scale, Sample image,
                           float sign)
{
    const auto limited = [](float part) {
        const float above = part > -max_part ? part : -max_part;
        return above < max_part ? above : max_part;
    };
    auto* parts = reinterpret_cast<float*>(samples.data());
    const std::size_t count = samples.size();
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
        const float re = parts[2 * i] - dc.real(), im = parts[2 * i + 1] - dc.imag();
        parts[2 * i] = limited(scale * re - (image.real() * re + image.imag() * im));
        parts[2 * i + 1] = sign * limited(scale * im - (image.imag() * re - image.real() * im));
    }
}

// Whether a sample is only the notch's answer to a far stronger one nearby.
bool is_ringing(const std::vector<Sample>& samples, int at)
{
    constexpr int reach = 8;
    constexpr float peak_over_ringing = 8;
    const int end = std::min(at + reach + 1, static_cast<int>(samples.size()));
    const float limit = peak_over_ringing * std::norm(samples[at]);
    return std::any_of(samples.begin() + std::max(at - reach, 0), samples.begin() + end,
                       [limit](Sample sample) { return std::norm(sample) > limit; });
}

} // namespace

void FrontEnd::clean(const Sample* samples, int count, std::optional<Tuning> tuning)
{
    const bool mirrored = tuning && tuning->mirrored;
    d_samples.assign(samples - margin, samples + count);
    auto impulses = remove_impulses(d_samples);
    balance(count, mirrored);

    NotchFilter& notches = count >= fine_segments * d_fine.size() ? d_fine : d_coarse;
    d_interference =
        notches.survey(at(0), count, tuning ? std::optional(tuning->carrier_offset) : std::nullopt);
    d_has_notches = notches.passed_share() < 1;
    if (d_has_notches) {
        const auto hidden = apply(notches);
        impulses = impulses ? impulses : hidden;
    }
    d_samples.resize(d_samples.size() + padding);
    d_carrier_gains.fill(1);
    if (tuning && d_has_notches)
        d_carrier_gains = notches.carrier_gains(tuning->carrier_offset);

    if (mirrored) {
        for (Interference& each : d_interference)
            each.frequency = -each.frequency;
        d_interference.push_back({"mirrored", 0, 0});
    }
    if (impulses)
        d_interference.push_back(*impulses);
}

// A strong neighbour hides impulses until it is notched, and by then the notch has smeared them.
// So those that show then are taken from the samples as they were, and those are notched again.
std::optional<Interference> FrontEnd::apply(NotchFilter& notches)
{
    std::vector<Sample> notched = notches.apply(d_samples);
    std::vector<Sample> blanked = notched;
    const auto impulses = remove_impulses(blanked);
    if (!impulses) {
        d_samples = std::move(notched);
        return std::nullopt;
    }
    const float scale = 1 / std::max(notches.passed_share(), 0.5F);
    for (int i = 0; i < static_cast<int>(notched.size()); ++i) {
        if (blanked[i] != notched[i] && !is_ringing(notched, i))
            d_samples[i] -= scale * notched[i];
    }
    d_samples = notches.apply(d_samples);
    return impulses;
}

std::optional<Interference> FrontEnd::remove_impulses(std::vector<Sample>& samples)
{
    const int count = static_cast<int>(samples.size());
    std::vector<float> heights;
    for (int first = 0; first < count; first += fft_size) {
        if (const float height = blank_impulses(&samples[std::min(first, count - fft_size)]);
            height > 0)
            heights.push_back(height);
    }
    if (heights.size() < min_hit_pieces || heights.size() < min_hit_share * count / fft_size)
        return std::nullopt;
    return Interference{"impulses", 0, 10 * std::log10(median(heights))};
}

void FrontEnd::balance(int count, bool mirrored)
{
    const IqMoments moments = usual_moments(at(0), count);
    // Signal and noise are circular, so what is not comes from the imbalance: x - w conj(x) has
    // a mean square of zero at this w.
    const std::complex<double> ratio = moments.square / moments.power;
    std::complex<double> w = ratio / (1 + std::sqrt(std::max(1 - std::norm(ratio), 0.0)));
    if (std::abs(w) > max_image)
        w = 0;
    const auto scale = static_cast<float>(1 / std::sqrt(moments.power * fft_size));
    const Sample dc(moments.mean);
    const Sample image = Sample(w) * scale;
    correct(d_samples, dc, scale, image, mirrored ? -1 : 1);
}

} // namespace gr::rateless::modem
