#pragma once

#include "../extended.h"
#include "arithmetic.h"

namespace gr::rateless::lte::RATELESS_ISA {

// A state is the encoder's register, newest bit highest. A branch is named by its state and the
// bit that enters the register.
constexpr int next_state(int state, int entering)
{
    return entering << 2 | state >> 1;
}

constexpr int max_parities = max_streams / 2;

/// The bits that a branch sends: the input in bit 0, and above it `parities` parity bits.
constexpr int label(int state, int entering, int parities)
{
    const int ends = (entering ^ state) & 1; // 1 + D^3, which is polynomial 11
    const int d1 = state >> 2;
    const int d2 = state >> 1 & 1;
    const int by_13_15_17_11 = (ends ^ d2) | (ends ^ d1) << 1 | (ends ^ d1 ^ d2) << 2 | ends << 3;
    return by_13_15_17_11 & ((2 << parities) - 1);
}

/// The labels that branches have. With three parity bits, the input is their sum.
constexpr bool is_label(int bits, int parities)
{
    return parities < max_parities || __builtin_parity(bits) == 0;
}

/// One step of the trellis in every lane. Its loops unroll, which leaves only the arithmetic, and
/// the compiler works out each repeated product once.
template <typename A, int Parities>
struct Step {
    using Vector = typename A::Vector;
    using Metrics = typename A::Metrics;

    /// For each bit of a label, the likelihood of a one over that of a zero.
    std::array<Vector, 1 + Parities> ratios;

    /// `metric` times the ratios of the ones in `bits`.
    RATELESS_INLINE Vector weighted(Vector metric, int bits) const
    {
        Vector product{};
#pragma GCC unroll 4
        for (int bit = Parities; bit >= 0; --bit) {
            if ((bits >> bit & 1) != 0) {
                product = bits >> bit == 1 ? ratios[bit] : A::times(ratios[bit], product);
            }
        }
        return bits == 0 ? metric : A::times(metric, product);
    }

    /// `metric` carried along a branch.
    RATELESS_INLINE Vector along(Vector metric, int state, int entering) const
    {
        return weighted(metric, label(state, entering, Parities));
    }

    RATELESS_INLINE Metrics forward(const Metrics& alpha) const
    {
        Metrics next;
#pragma GCC unroll 4
        for (int state = 0; state < state_count; state += 2) {
            next[next_state(state, 0)] =
                A::plus(along(alpha[state], state, 0), along(alpha[state + 1], state + 1, 0));
            next[next_state(state, 1)] =
                A::plus(along(alpha[state], state, 1), along(alpha[state + 1], state + 1, 1));
        }
        return next;
    }

    /// All paths that start with a branch.
    RATELESS_INLINE Vector onward(const Metrics& beta, int state, int entering) const
    {
        return along(beta[next_state(state, entering)], state, entering);
    }

    RATELESS_INLINE Metrics backward(const Metrics& beta) const
    {
        Metrics previous;
#pragma GCC unroll 8
        for (int state = 0; state < state_count; ++state) {
            previous[state] = A::plus(onward(beta, state, 0), onward(beta, state, 1));
        }
        return previous;
    }

    /// For each label, all paths through its branches, without this step's own likelihoods.
    using Paths = std::array<Vector, 2 << Parities>;

    static RATELESS_INLINE Paths paths(const Metrics& alpha, const Metrics& beta)
    {
        Paths sums;
        unsigned begun = 0;
#pragma GCC unroll 16
        for (int branch = 0; branch < 2 * state_count; ++branch) {
            const int state = branch / 2;
            const int bits = label(state, branch % 2, Parities);
            const Vector path = A::times(alpha[state], beta[next_state(state, branch % 2)]);
            sums[bits] = (begun >> bits & 1) != 0 ? A::plus(path, sums[bits]) : path;
            begun |= 1U << bits;
        }
        return sums;
    }

    /// What everything but its own ratio says of one bit of the label.
    RATELESS_INLINE Vector extrinsic(const Paths& paths, int bit) const
    {
        std::array<Vector, 2> sums;
        unsigned begun = 0;
#pragma GCC unroll 16
        for (int bits = 0; bits < 2 << Parities; ++bits) {
            if (is_label(bits, Parities)) {
                const int value = bits >> bit & 1;
                const Vector path = weighted(paths[bits], bits & ~(1 << bit));
                sums[value] = (begun >> value & 1) != 0 ? A::plus(path, sums[value]) : path;
                begun |= 1U << value;
            }
        }
        return A::over(sums[1], sums[0]);
    }

    RATELESS_INLINE Vector posterior(const Paths& paths, int bit) const
    {
        return A::times(extrinsic(paths, bit), ratios[bit]);
    }
};

} // namespace gr::rateless::lte::RATELESS_ISA
