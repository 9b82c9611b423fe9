#pragma once

#include "arithmetic.h"

namespace gr::rateless::lte::RATELESS_ISA {

// A state is the encoder's register, newest bit highest. Feedback is 1 + D^2 + D^3 and parity is
// 1 + D + D^3. A branch is named by its state and the bit that enters the register.
constexpr int next_state(int state, int entering)
{
    return entering << 2 | state >> 1;
}
constexpr int input_bit(int state, int entering)
{
    return (entering ^ state >> 1 ^ state) & 1;
}
constexpr int parity_bit(int state, int entering)
{
    return (entering ^ state >> 2 ^ state) & 1;
}

/// One step of the trellis in every lane. Its loops unroll, which leaves only the arithmetic.
template <typename A>
struct Step {
    using Vector = typename A::Vector;
    using Metrics = typename A::Metrics;

    Vector input; // the likelihood of a one over that of a zero
    Vector parity;

    /// `metric` carried along a branch.
    RATELESS_INLINE Vector along(Vector metric, int state, int entering) const
    {
        const bool has_parity = parity_bit(state, entering) != 0;
        if (input_bit(state, entering) != 0) {
            return A::times(metric, has_parity ? A::times(input, parity) : input);
        }
        return has_parity ? A::times(metric, parity) : metric;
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

    /// All paths through the branches with these two bits, without this step's own likelihoods.
    static RATELESS_INLINE Vector paths(const Metrics& alpha, const Metrics& beta, int in, int out)
    {
        Vector sum{};
        bool first = true;
#pragma GCC unroll 8
        for (int state = 0; state < state_count; ++state) {
            const int entering = in ^ input_bit(state, 0);
            if (parity_bit(state, entering) == out) {
                const Vector path = A::times(alpha[state], beta[next_state(state, entering)]);
                sum = first ? path : A::plus(path, sum);
                first = false;
            }
        }
        return sum;
    }

    /// What everything but `input` says of the input bit.
    RATELESS_INLINE Vector extrinsic(const Metrics& alpha, const Metrics& beta) const
    {
        return A::over(
            A::plus(A::times(paths(alpha, beta, 1, 1), parity), paths(alpha, beta, 1, 0)),
            A::plus(A::times(paths(alpha, beta, 0, 1), parity), paths(alpha, beta, 0, 0)));
    }

    RATELESS_INLINE Vector parity_posterior(const Metrics& alpha, const Metrics& beta) const
    {
        const Vector one =
            A::plus(A::times(paths(alpha, beta, 1, 1), input), paths(alpha, beta, 0, 1));
        const Vector zero =
            A::plus(A::times(paths(alpha, beta, 1, 0), input), paths(alpha, beta, 0, 0));
        return A::times(A::over(one, zero), parity);
    }
};

} // namespace gr::rateless::lte::RATELESS_ISA
