// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_basis.h"

#include <numeric>

namespace gr::rateless::modem {
namespace {

// The comb cannot tell delays 51 samples apart from each other.
constexpr int max_delay = 22;
constexpr int steps_per_sample = 4;
constexpr int echo_count = 2 * max_delay * steps_per_sample + 1;

constexpr std::size_t max_shapes = 34;

// An echo is no use once the shapes hold all but this much of it.
constexpr float min_novelty = 2e-3F;

// By how many standard deviations an echo must stand out of the noise.
constexpr float min_deviations = 2.5F;
constexpr float min_trust = 0.1F;

Comb teeth_of(const Carriers& carriers)
{
    Comb comb;
    for (int tooth = 0; tooth < comb_size; ++tooth)
        comb[tooth] = carriers[tooth_carrier(tooth)];
    return comb;
}

Comb weighted(Comb comb, const CombPowers& weights)
{
    for (int tooth = 0; tooth < comb_size; ++tooth)
        comb[tooth] *= weights[tooth];
    return comb;
}

Carriers echo_response(int echo)
{
    Carriers response;
    response.fill(1);
    advance(response, max_delay - static_cast<double>(echo) / steps_per_sample);
    return response;
}

// For each echo, the sum of comb * conj(echo) over the teeth.
using EchoSums = std::array<Sample, echo_count>;

EchoSums against_echoes(const Comb& comb)
{
    static const auto echoes = [] {
        std::vector<Comb> combs(echo_count);
        for (int echo = 0; echo < echo_count; ++echo)
            combs[echo] = teeth_of(echo_response(echo));
        return combs;
    }();
    EchoSums sums;
    for (int echo = 0; echo < echo_count; ++echo)
        sums[echo] = correlate(comb.data(), echoes[echo].data(), comb_size);
    return sums;
}

// `parts` holds the real and imaginary parts of each shape, and then those of j times it.
RATELESS_WIDE void mix(const float* parts, const Sample* amounts, int shapes, Carriers& out)
{
    constexpr int size = 2 * carrier_count;
    constexpr int vectors = 8, piece = vectors * wide_lanes;
    const auto* weights = reinterpret_cast<const float*>(amounts);
    for (int next = 0; next < size; next += piece) {
        const int first = std::min(next, size - piece);
        WideFloats sums[vectors] = {};
        for (int row = 0; row < 2 * shapes; ++row) {
#pragma GCC unroll 8
            for (int i = 0; i < vectors; ++i)
                add_weighted(sums[i], weights[row], parts + row * size + first + i * wide_lanes);
        }
        store_all(sums, reinterpret_cast<float*>(out.data()) + first);
    }
}

} // namespace

// Orthogonal least squares: `left` and `novelty` hold what the shapes so far do not explain.
EchoBasis::EchoBasis(const std::vector<Comb>& combs, const CombPowers& weights, float noise_var,
                     float independent)
{
    std::vector<EchoSums> left;
    left.reserve(combs.size());
    for (const Comb& comb : combs)
        left.push_back(against_echoes(weighted(comb, weights)));
    const float whole = std::accumulate(weights.begin(), weights.end(), 0.0F);
    std::array<float, echo_count> novelty;
    novelty.fill(whole);
    const float min_power =
        noise_var * (1 + min_deviations * (1 / std::sqrt(independent) + 1 / independent));

    while (d_shapes.size() < max_shapes) {
        std::array<float, echo_count> powers{};
        for (const EchoSums& sums : left) {
            for (int echo = 0; echo < echo_count; ++echo)
                powers[echo] += std::norm(sums[echo]);
        }
        for (int echo = 0; echo < echo_count; ++echo)
            powers[echo] = novelty[echo] > min_novelty * whole ? powers[echo] / novelty[echo] : 0;
        const auto best = std::max_element(powers.begin(), powers.end());
        const float power = *best / combs.size();
        if (!(power > min_power) && !d_shapes.empty())
            return;

        Shape shape = new_shape(static_cast<int>(best - powers.begin()), weights);
        shape.trust = power > noise_var ? std::max(1 - noise_var / power, min_trust) : min_trust;
        const EchoSums overlaps = against_echoes(shape.dual);
        for (std::size_t i = 0; i < combs.size(); ++i) {
            const Sample amount = correlate(combs[i].data(), shape.dual.data(), comb_size);
            add_scaled(left[i].data(), overlaps.data(), -amount, echo_count);
        }
        for (int echo = 0; echo < echo_count; ++echo)
            novelty[echo] -= std::norm(overlaps[echo]);
        d_shapes.push_back(shape);
        for (const Sample turn : {Sample(1, 0), Sample(0, 1)}) {
            for (const Sample value : shape.carriers)
                d_parts.insert(d_parts.end(),
                               {times(turn, value).real(), times(turn, value).imag()});
        }
    }
}

EchoBasis::Shape EchoBasis::new_shape(int echo, const CombPowers& weights) const
{
    Carriers carriers = echo_response(echo);
    for (const Shape& shape : d_shapes) {
        const Sample overlap = correlate(teeth_of(carriers).data(), shape.dual.data(), comb_size);
        add_scaled(carriers.data(), shape.carriers.data(), -overlap, carrier_count);
    }
    const Comb teeth = teeth_of(carriers);
    const float norm = correlate(teeth.data(), weighted(teeth, weights).data(), comb_size).real();
    const float scale = 1 / std::sqrt(norm);
    for (Sample& value : carriers)
        value *= scale;
    return {carriers, weighted(teeth_of(carriers), weights), 1};
}

void EchoBasis::analyse(const Comb& comb, Sample* amounts) const
{
    for (const Shape& shape : d_shapes)
        *amounts++ = shape.trust * correlate(comb.data(), shape.dual.data(), comb_size);
}

Sample EchoBasis::at_carrier(const Sample* amounts, int carrier) const
{
    Sample sum;
    for (const Shape& shape : d_shapes)
        sum += times(*amounts++, shape.carriers[carrier]);
    return sum;
}

void EchoBasis::response(const Sample* amounts, Carriers& out) const
{
    mix(d_parts.data(), amounts, size(), out);
}

} // namespace gr::rateless::modem
