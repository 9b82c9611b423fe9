// SPDX-License-Identifier: GPL-3.0-or-later
#include "intake.h"

#include "wide.h"

#include <algorithm>
#include <cmath>
#include <limits>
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
RATELESS_WIDE double energy(const Symbol* values, std::size_t size)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
    for (std::size_t i = 0; i < 2 * size; ++i)
        sum += static_cast<double>(parts[i]) * parts[i];
    return sum;
}

/// What a sample went through, with the norm of the block's weights in its gain.
struct Path {
    RATELESS_IN_LOOP Path(double real, double imaginary, double reported_noise)
        : re(real), im(imaginary), signal(re * re + im * im),
          noise(std::max(std::max(reported_noise, signal * (1 / max_snr)), 1e-290))
    {
    }

    double re;
    double im;
    double signal;
    double noise;
};

RATELESS_WIDE bool are_variances(const float* values, std::size_t size)
{
    int bad = 0;
    for (std::size_t i = 0; i < size; ++i)
        bad += values[i] >= 0 && values[i] <= std::numeric_limits<float>::max() ? 0 : 1;
    return bad == 0;
}

struct Sums {
    double loudness; // the power over what it should be
    double snr;
    double power;
};

/// Weighs samples `first` to `end`, with `excess` times their expected power as more noise.
template <typename PathOf>
RATELESS_IN_LOOP Sums weigh_by(PathOf path_of, const float* parts, std::size_t first,
                               std::size_t end, double excess, float* matched, float* snrs)
{
    double loudness = 0, snr = 0, power = 0;
#pragma omp simd reduction(+ : loudness, snr, power) simdlen(8)
    for (std::size_t i = first; i < end; ++i) {
        const Path path = path_of(i);
        const double weight = 1 / (path.noise + excess * (path.signal + path.noise));
        const double re = parts[2 * i], im = parts[2 * i + 1], heard = re * re + im * im;
        const double expected = 1 / (path.signal + path.noise);
        matched[2 * (i - first)] = static_cast<float>((path.re * re + path.im * im) * weight);
        matched[2 * (i - first) + 1] = static_cast<float>((path.re * im - path.im * re) * weight);
        snrs[i - first] = static_cast<float>(path.signal * weight);
        loudness += heard * (path.signal > 0 ? expected : 0);
        snr += path.signal * weight;
        power += path.signal > 0 ? heard * weight : 1;
    }
    return {loudness, snr, power};
}

/// The block has both arrays or neither. `norm` is that of its weights.
RATELESS_WIDE Sums weigh_from(const ReceivedBlock& block, double norm, std::size_t first,
                              double excess, Observation& observation)
{
    observation.matched.resize(block.size - first);
    observation.snrs.resize(block.size - first);
    const auto* parts = reinterpret_cast<const float*>(block.samples);
    auto* matched = reinterpret_cast<float*>(observation.matched.data());
    float* snrs = observation.snrs.data();
    if (block.gains == nullptr) {
        const Path shared(block.gain.real() * norm, block.gain.imag() * norm, block.noise_var);
        const auto path = [shared](std::size_t) { return shared; };
        return weigh_by(path, parts, first, block.size, excess, matched, snrs);
    }
    const auto* gains = reinterpret_cast<const float*>(block.gains);
    const auto path = [gains, norm, noise_vars = block.noise_vars](std::size_t i) {
        return Path(gains[2 * i] * norm, gains[2 * i + 1] * norm, noise_vars[i]);
    };
    return weigh_by(path, parts, first, block.size, excess, matched, snrs);
}

/// Fills in the samples of `observation`, which are the last of the block's. Returns whether they
/// are worth having.
bool weigh(ReceivedBlock block, double norm, Observation& observation)
{
    std::vector<Symbol> gains;
    std::vector<float> noise_vars;
    if (block.gains && !block.noise_vars) {
        const double most = std::numeric_limits<float>::max();
        noise_vars.assign(block.size, static_cast<float>(std::min(block.noise_var, most)));
        block.noise_vars = noise_vars.data();
    } else if (block.noise_vars && !block.gains) {
        gains.assign(block.size, Symbol(block.gain));
        block.gains = gains.data();
    }
    Sums sums = weigh_from(block, norm, 0, 0, observation);

    // A block far louder than it claims to be was jammed. At its word it would drown all the rest.
    const double loudness = sums.loudness / block.size;
    const double excess = loudness > 3 + 16.0 / block.size ? std::min(loudness - 1, 1e200) : 0;
    const std::size_t count = observation.end - observation.begin;
    if (excess > 0 || count < block.size)
        sums = weigh_from(block, norm, block.size - count, excess, observation);
    observation.snr = sums.snr / count;
    observation.power = sums.power / count;
    // And one far quieter than its signal alone is a dropout.
    return observation.snr > min_snr && (count < 16 || sums.power >= sums.snr / 100);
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
    if (!weigh(block, norm, observation))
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
    if (block.noise_vars && !are_variances(block.noise_vars, block.size))
        for (std::size_t i = 0; i < block.size; ++i)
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
