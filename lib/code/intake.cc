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

/// Finite exactly when every sample is.
double mean_power(const Symbol* samples, std::size_t size)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    double energy = 0;
#pragma omp simd reduction(+ : energy) simdlen(8)
    for (std::size_t i = 0; i < 2 * size; ++i)
        energy += static_cast<double>(parts[i]) * parts[i];
    return energy / std::max<std::size_t>(size, 1);
}

} // namespace

std::optional<Observation> Intake::admit(const ReceivedBlock& block)
{
    check(block);
    if (block.gains || block.noise_vars)
        return admit_equalised(block);
    const double power = mean_power(block.samples, block.size);
    if (!std::isfinite(power))
        refuse("block ", block.index, " holds a NaN or an infinity");
    const std::size_t begin = first_unseen(block);
    const std::size_t end = block.offset + block.size;
    if (begin >= end || power == 0)
        return std::nullopt;

    const Weights weights = block.weights ? *block.weights : d_code.row(block.index);
    const double signal =
        std::norm(block.gain) * weights.size() * mean_power(weights.data(), weights.size());
    double noise_var = std::max(block.noise_var, signal / max_snr);
    // A block far louder than it claims to be was jammed. At its word it would drown all the rest.
    if (power > (3 + 16.0 / block.size) * (signal + noise_var))
        noise_var = power - signal;
    // And one far quieter than its signal alone is a dropout.
    if (signal <= min_snr * noise_var || (block.size >= 16 && power < signal / 100))
        return std::nullopt;

    remember(block, begin);
    const double scale = 1 / std::sqrt(noise_var);
    Observation observation{};
    observation.index = block.index;
    observation.begin = static_cast<int>(begin);
    observation.end = static_cast<int>(end);
    observation.snr = signal / noise_var;
    observation.power = power / noise_var;
    const std::complex<double> gain = block.gain * scale;
    observation.row.assign(weights.begin(), weights.end());
    for (auto& weight : observation.row)
        weight *= gain;
    observation.samples.assign(block.samples + (begin - block.offset), block.samples + block.size);
    auto* parts = reinterpret_cast<float*>(observation.samples.data());
    for (std::size_t i = 0; i < 2 * (end - begin); ++i)
        parts[i] = static_cast<float>(parts[i] * scale);
    return observation;
}

std::optional<Observation> Intake::admit_equalised(const ReceivedBlock& block)
{
    // An MMSE estimate with mean gain g has noise and distortion of variance g (1 - g).
    std::vector<Symbol> estimates(block.size);
    double sum = 0;
    for (std::size_t i = 0; i < block.size; ++i) {
        const auto gain = block.gains ? std::complex<double>(block.gains[i]) : block.gain;
        const double noise_var = block.noise_vars ? block.noise_vars[i] : block.noise_var;
        if (!(std::isfinite(std::norm(gain) + noise_var) && noise_var >= 0))
            refuse("sample ", i, " has gain ", gain, " and noise_var ", noise_var,
                   "; both must be finite, and noise_var not negative");
        const double power = std::max(std::norm(gain) + noise_var, 1e-300);
        estimates[i] = Symbol(std::conj(gain) / power * std::complex<double>(block.samples[i]));
        sum += std::norm(gain) / power;
    }
    const double gain = sum / std::max<std::size_t>(block.size, 1);
    return admit({block.index, estimates.data(), block.size, block.offset, gain, gain * (1 - gain),
                  block.weights});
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
