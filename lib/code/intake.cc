// SPDX-License-Identifier: GPL-3.0-or-later
#include "intake.h"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>

namespace gr::rateless {

namespace {

/// Stretches remembered. An older one that comes again is taken for new evidence, which overstates
/// the SINR a little but cannot get wrong bytes past the checks.
constexpr std::size_t max_stretches = 1024;
/// 50 dB. Above it, rounding in the single-precision sums would outweigh the noise.
constexpr double max_snr = 1e5;
/// -100 dB. A block this weak adds nothing.
constexpr double min_snr = 1e-10;

template <typename... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

/// Finite exactly when every value is.
double energy(const Symbol* values, std::size_t size)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
    for (std::size_t i = 0; i < 2 * size; ++i)
        sum += static_cast<double>(parts[i]) * parts[i];
    return sum;
}

/// What a sample went through, with the norm of the block's weights in its gain.
struct Path {
    Path(std::complex<double> gain, double reported_noise)
        : re(gain.real()), im(gain.imag()), signal(re * re + im * im),
          noise(std::max(std::max(reported_noise, signal * (1 / max_snr)), 1e-290))
    {
    }

    double re;
    double im;
    double signal;
    double noise;
};

/// Fills in the samples of `observation`, which are the last of the block's. Returns whether they
/// are worth having.
template <typename PathOf>
bool weigh(const ReceivedBlock& block, PathOf path_of, Observation& observation)
{
    const auto* parts = reinterpret_cast<const float*>(block.samples);
    const auto power_of = [&](std::size_t i) {
        const double re = parts[2 * i], im = parts[2 * i + 1];
        return re * re + im * im;
    };
    double loudness = 0; // the power over what it should be
#pragma omp simd reduction(+ : loudness)
    for (std::size_t i = 0; i < block.size; ++i) {
        const Path path = path_of(i);
        loudness += power_of(i) * (path.signal > 0 ? 1 / (path.signal + path.noise) : 0);
    }
    loudness /= block.size;
    // A block far louder than it claims to be was jammed. At its word it would drown all the rest.
    const double excess = loudness > 3 + 16.0 / block.size ? std::min(loudness - 1, 1e200) : 0;

    const std::size_t count = observation.end - observation.begin;
    const std::size_t first = block.size - count;
    observation.matched.resize(count);
    observation.snrs.resize(count);
    auto* matched = reinterpret_cast<float*>(observation.matched.data());
    float* snrs = observation.snrs.data();
    double snr = 0, power = 0;
#pragma omp simd reduction(+ : snr, power)
    for (std::size_t i = first; i < block.size; ++i) {
        const Path path = path_of(i);
        const double weight = 1 / (path.noise + excess * (path.signal + path.noise));
        const double re = parts[2 * i], im = parts[2 * i + 1];
        matched[2 * (i - first)] = static_cast<float>((path.re * re + path.im * im) * weight);
        matched[2 * (i - first) + 1] = static_cast<float>((path.re * im - path.im * re) * weight);
        snrs[i - first] = static_cast<float>(path.signal * weight);
        snr += path.signal * weight;
        power += path.signal > 0 ? power_of(i) * weight : 1;
    }
    observation.snr = snr / count;
    observation.power = power / count;
    // And one far quieter than its signal alone is a dropout.
    return observation.snr > min_snr && (count < 16 || power >= snr / 100);
}

} // namespace

std::optional<Observation> Intake::admit(const ReceivedBlock& block)
{
    check(block);
    const double heard = energy(block.samples, block.size);
    if (!std::isfinite(heard))
        refuse("block ", block.index, " holds a NaN or an infinity");
    const std::size_t begin = first_unseen(block);
    const std::size_t end = block.offset + block.size;
    if (begin >= end || heard == 0)
        return std::nullopt;

    Observation observation{};
    observation.index = block.index;
    observation.begin = static_cast<int>(begin);
    observation.end = static_cast<int>(end);
    observation.weights = block.weights ? *block.weights : d_code.row(block.index);
    const double norm = std::sqrt(energy(observation.weights.data(), observation.weights.size()));
    const Path shared(block.gain * norm, block.noise_var);
    const auto own_path = [&](std::size_t i) {
        return Path((block.gains ? std::complex<double>(block.gains[i]) : block.gain) * norm,
                    block.noise_vars ? block.noise_vars[i] : block.noise_var);
    };
    const auto shared_path = [shared](std::size_t) { return shared; };
    if (!(block.gains || block.noise_vars ? weigh(block, own_path, observation)
                                          : weigh(block, shared_path, observation)))
        return std::nullopt;

    for (Symbol& weight : observation.weights)
        weight = Symbol(std::complex<double>(weight) / norm);
    remember(block, begin);
    return observation;
}

void Intake::check(const ReceivedBlock& block) const
{
    const std::size_t symbols = d_code.block_symbols();
    if (block.offset > symbols || block.size > symbols - block.offset)
        refuse(block.size, " samples at offset ", block.offset, " do not fit in a block of ",
               symbols, " symbols");
    if (!(std::abs(block.gain) < 1e38))
        refuse("gain must be finite and fit a float, not ", block.gain);
    if (!(block.noise_var >= 0 && std::isfinite(block.noise_var)))
        refuse("noise_var must be finite and not negative, not ", block.noise_var);
    if (block.gains && !std::isfinite(energy(block.gains, block.size)))
        refuse("every gain must be finite, but block ", block.index, " has one that is not");
    for (std::size_t i = 0; block.noise_vars && i < block.size; ++i)
        if (!(block.noise_vars[i] >= 0 && std::isfinite(block.noise_vars[i])))
            refuse("noise_var must be finite and not negative, not ", block.noise_vars[i],
                   " at sample ", i);
    if (block.weights)
        d_code.check_weights(*block.weights);
}

std::size_t Intake::first_unseen(const ReceivedBlock& block) const
{
    // A growing prefix leaves a chain of stretches, in the order in which they are met here.
    const std::size_t end = block.offset + block.size;
    std::size_t place = block.offset;
    for (const Stretch& stretch : d_seen)
        if (stretch.index == block.index && stretch.begin == place && place < end) {
            const auto shared = std::min({stretch.head.size(), stretch.end - place, end - place});
            const Symbol* samples = block.samples + (place - block.offset);
            if (std::equal(samples, samples + shared, stretch.head.begin()))
                place = stretch.end;
        }
    return place;
}

void Intake::remember(const ReceivedBlock& block, std::size_t begin)
{
    if (d_seen.size() == max_stretches)
        d_seen.pop_front();
    Stretch stretch{block.index, begin, block.offset + block.size, {}};
    std::copy_n(block.samples + (begin - block.offset),
                std::min(stretch.head.size(), stretch.end - begin), stretch.head.begin());
    d_seen.push_back(stretch);
}

} // namespace gr::rateless
