#pragma once

#include "vectors.h"

// The BCJR algorithm only multiplies and adds likelihoods. Each arithmetic here is one way to hold
// a likelihood in a vector lane, and the rest of the decoder is written once for both.
namespace gr::rateless::lte::RATELESS_ISA {

constexpr int state_count = 8;

// Adding this leaves a float's nearest integer in the low bits of its pattern.
constexpr float rounder = 3 << 22;

/// NaN becomes zero, an erasure.
RATELESS_INLINE Floats bounded(Floats llr, float limit)
{
    const Floats number = llr == llr ? llr : Floats{}; // NOLINT(misc-redundant-expression)
    return clamp(number, Floats{} - limit, Floats{} + limit);
}

constexpr int mantissa_bits = 23;
constexpr std::int32_t pattern_of_one = 127 << mantissa_bits;
constexpr float ln2 = 0.69314718F;

/// e^llr, to one part in 10^4, with the LLR bounded first.
RATELESS_INLINE Floats exponential(Floats llr, float limit)
{
    const Floats octaves = bounded(llr * (1 / ln2), limit / ln2);
    const Floats rounded = octaves + rounder;
    const Floats x = octaves - (rounded - rounder);
    const Floats power = 1 + x * (0.693283F + x * (0.242211F + x * 0.055009F)); // fits 2^x
    using Words = std::uint32_t __attribute__((vector_size(vector_bytes)));
    // The shift drops the rounder's own bits, and leaves the whole octaves.
    return bit_cast<Floats>(bit_cast<Words>(power) + (bit_cast<Words>(rounded) << mantissa_bits));
}

/// (1 - ratio) / (1 + ratio), in a form that takes infinity.
RATELESS_INLINE Floats sign_of_ratio(Floats ratio)
{
    return 2 / (1 + ratio) - 1;
}

/// The most that a channel value and a belief may say. A branch with three parity bits must weigh
/// no more than one of LTE's, so it has tighter limits.
template <typename Value>
struct Limits {
    float channel; ///< as a scaled LLR
    Value belief;
};

/// Logarithms in 16 bits, where a sum is taken to be its largest term.
///
/// Nothing overflows: a step adds at most g = 2046, by its limits; any state reaches any
/// other in 3 steps, so states differ by at most 3 g; and a forward and a backward metric have
/// drifted for 7 steps between them since they were normalised. With the branch, that is 14 g.
struct MaxLog {
    using Value = std::int16_t;
    using Vector = Shorts;
    using Metrics = std::array<Vector, state_count>;

    static constexpr Value one = 0;
    static constexpr Value zero = -6200; // below -3 g, so that a path from it never wins
    static constexpr Limits<Value> lte_limits{383, 1663};
    static constexpr Limits<Value> extended_limits{255, 1279};
    static constexpr int normalise_every = 8;
    static constexpr bool has_probabilities = false;

    /// `next_llrs()` gives the LLRs, one vector of floats a call.
    template <typename Source>
    static RATELESS_INLINE Vector from_llrs(Source next_llrs, float channel_limit)
    {
        const auto first = bit_cast<Vector>(bounded(next_llrs(), channel_limit) + rounder);
        const auto second = bit_cast<Vector>(bounded(next_llrs(), channel_limit) + rounder);
        return even_lanes(first, second, std::make_integer_sequence<int, lane_count<Vector>>{});
    }
    static RATELESS_INLINE float to_llr(Value ratio) { return ratio; }

    /// The means of the bits with these ratios, when one step of a ratio is an LLR of `unit`.
    static RATELESS_INLINE Floats to_signs(const Value* ratios, float unit)
    {
        using Half = std::int16_t __attribute__((vector_size(vector_bytes / 2)));
        constexpr float certain = 32;
        const auto steps = __builtin_convertvector(load_unaligned<Half>(ratios), Ints);
        return sign_of_ratio(exponential(__builtin_convertvector(steps, Floats) * unit, certain));
    }

    static RATELESS_INLINE Vector times(Vector a, Vector b) { return a + b; }
    static RATELESS_INLINE Vector plus(Vector a, Vector b) { return max(a, b); }
    static RATELESS_INLINE Vector over(Vector a, Vector b) { return a - b; }

    /// What to tell the other decoder after `runs` earlier passes. Max-log overstates what it has
    /// learnt, most of all at first, so it is scaled by 10/16, rising to 13/16. That gains 0.25 dB.
    static RATELESS_INLINE Vector belief(Vector extrinsic, Vector systematic, int runs,
                                         Limits<Value> limits)
    {
        constexpr int most = 13;
        const auto limit =
            static_cast<Value>((limits.belief - static_cast<int>(limits.channel)) * 16 / most);
        const auto sixteenths = static_cast<Value>(min(10 + runs, most));
        return (clamp(extrinsic, Vector{} - limit, Vector{} + limit) * sixteenths >> 4) +
               systematic;
    }

    static RATELESS_INLINE Vector limit(Vector belief, Value belief_limit)
    {
        return clamp(belief, Vector{} - belief_limit, Vector{} + belief_limit);
    }

    static RATELESS_INLINE void normalise(Metrics& metrics)
    {
        const Vector reference = metrics[0];
        for (Vector& metric : metrics) {
            metric -= reference;
        }
    }

    /// Calls move(), which takes `metrics` through a step with these ratios, and normalises them.
    template <typename Ratios, typename Move>
    static RATELESS_INLINE void normalise_across(Metrics& metrics, const Ratios& /*ratios*/,
                                                 Move move)
    {
        move();
        normalise(metrics);
    }
};

/// The likelihoods themselves, in floats. This gives exactly what log-MAP does, and one fused
/// multiply-add replaces its maximum, difference and correction term.
///
/// Nothing overflows: a step multiplies by at most e^40, so two steps stay below 2^117.
/// What underflows is at least 2^50 times less likely than the best state.
struct SumProduct {
    using Value = float;
    using Vector = Floats;
    using Metrics = std::array<Vector, state_count>;

    static constexpr Value one = 1;
    static constexpr Value zero = 0;
    // Beliefs go up to e^24 and e^16: enough to overrule any channel value.
    static constexpr Limits<Value> lte_limits{16, 2.6e10F};
    static constexpr Limits<Value> extended_limits{8, 8.8e6F};
    static constexpr int normalise_every = 2;
    static constexpr bool has_probabilities = true;

    template <typename Source>
    static RATELESS_INLINE Vector from_llrs(Source next_llrs, float channel_limit)
    {
        return exponential(next_llrs(), channel_limit);
    }

    /// The logarithm, from the exponent and the series for artanh. Zero and infinity give ±88.
    static RATELESS_INLINE float to_llr(Value ratio)
    {
        constexpr std::int32_t pattern_of_root_half = 0x3F3504F3;
        const auto pattern = bit_cast<std::int32_t>(ratio);
        const std::int32_t octaves = (pattern - pattern_of_root_half) >> mantissa_bits;
        const auto rest = bit_cast<float>(pattern - octaves * (1 << mantissa_bits));
        const float t = (rest - 1) / (rest + 1);
        return static_cast<float>(octaves) * ln2 + t * (2 + t * t * (2.0F / 3));
    }

    static RATELESS_INLINE Floats to_signs(const Value* ratios, float /*unit*/)
    {
        return sign_of_ratio(load_unaligned<Floats>(ratios));
    }

    static RATELESS_INLINE Vector times(Vector a, Vector b) { return a * b; }
    static RATELESS_INLINE Vector plus(Vector a, Vector b) { return a + b; }

    /// Where both have underflowed, nothing is known and the ratio is one.
    static RATELESS_INLINE Vector over(Vector a, Vector b)
    {
        constexpr float tiny = 1e-37F;
        return (a + tiny) / (b + tiny);
    }

    static RATELESS_INLINE Vector belief(Vector extrinsic, Vector systematic, int /*runs*/,
                                         Limits<Value> limits)
    {
        return limit(extrinsic * systematic, limits.belief);
    }

    static RATELESS_INLINE Vector limit(Vector belief, Value belief_limit)
    {
        // Positive floats sort as their bit patterns do, and integer units are otherwise idle.
        const auto low = bit_cast<Ints>(Vector{} + 1 / belief_limit);
        const auto high = bit_cast<Ints>(Vector{} + belief_limit);
        return bit_cast<Vector>(clamp(bit_cast<Ints>(belief), low, high));
    }

    static RATELESS_INLINE void normalise(Metrics& metrics) { divide(metrics, sum(metrics)); }

    /// The divisor is a bound on the new sum, which need not wait for the step. It is too large
    /// only where the step's ratios clash with the best states, and then by at most e^20.
    template <typename Ratios, typename Move>
    static RATELESS_INLINE void normalise_across(Metrics& metrics, const Ratios& ratios, Move move)
    {
        Vector growth = 1 + ratios[0];
#pragma GCC unroll 3
        for (std::size_t i = 1; i < ratios.size(); ++i) {
            growth += growth * ratios[i];
        }
        const Vector bound = sum(metrics) * growth;
        move();
        divide(metrics, bound);
    }

private:
    static RATELESS_INLINE Vector sum(const Metrics& m)
    {
        return ((m[0] + m[1]) + (m[2] + m[3])) + ((m[4] + m[5]) + (m[6] + m[7]));
    }

    static RATELESS_INLINE void divide(Metrics& metrics, Vector divisor)
    {
        // Any common factor will do, and negating the exponent is within 13% of the reciprocal.
        const auto factor = bit_cast<Vector>(2 * pattern_of_one - bit_cast<Ints>(divisor));
        for (Vector& metric : metrics) {
            metric *= factor;
        }
    }
};

} // namespace gr::rateless::lte::RATELESS_ISA
