#pragma once

#include "../tail.h"
#include "trellis.h"
#include "windows.h"

#include <gnuradio/rateless/lte/decoder.h>

namespace gr::rateless::lte::RATELESS_ISA {

/// The BCJR decoder of one constituent code, running all windows of a codeword side by side.
///
/// A window needs the metrics at its two ends, which its neighbours have yet to compute. So each
/// lane first warms up: it resumes from metrics that the last iteration left near its own end,
/// runs to that end, and hands the result to its neighbour. A warm-up longer than a window
/// crosses several in the same way.
template <typename A>
class Constituent
{
public:
    using Vector = typename A::Vector;
    using Metrics = typename A::Metrics;
    using Rows = typename Windows<A>::Rows;

    /// The forward pass keeps the metrics of every `stride`th row, and the backward pass works out
    /// the others again. With the widest vectors that beats waiting for the cache.
    static constexpr int stride = vector_bytes == 64 ? 2 : 1;
    static constexpr int group = 4; // rows in one unrolled turn of a loop
    struct Trace {
        std::array<Metrics, Windows<A>::max_length / stride> kept;
        std::array<Metrics, group> leftover; // of the rows after the last whole group
        Metrics last;
    };

    /// What one iteration leaves for the next one's warm-up, `margin` rows from a window's end.
    struct Checkpoint {
        Metrics alpha;
        Metrics beta;
        int margin;
        int runs; // so far; it stops counting long before it could overflow
    };

    Rows systematic;
    std::array<Rows, max_parities> parity;
    Rows belief; // the systematic values times the other decoder's extrinsic ones
    std::array<Step<A, 1>, tail_steps> tail; // only LTE's parity has one
    Checkpoint checkpoint;

    /// Call this once the channel values are in place.
    void start(const Windows<A>& windows, int warm_up_steps)
    {
        d_length = windows.length();
        d_last_lane = windows.count() - 1;
        d_laps = min(warm_up_steps / d_length, d_last_lane);
        checkpoint.margin = warm_up_steps % d_length;
        checkpoint.runs = 0;
        checkpoint.alpha.fill(Vector{} + A::one);
        checkpoint.beta = checkpoint.alpha;

        d_tail_betas[tail_steps] = state_zero();
        for (int step = tail_steps - 1; step >= 0; --step) {
            d_tail_betas[step] = tail[step].backward(d_tail_betas[step + 1]);
            A::normalise(d_tail_betas[step]);
        }
    }

    /// Calls emit(row, step, the step's paths) for each row, last row first.
    template <int Parities, typename Emit>
    RATELESS_INLINE void run(Trace& alphas, Emit emit)
    {
        const int length = d_length;
        const int whole = length / group * group;
        run_forward<Parities>(alphas);
        checkpoint.runs = min(checkpoint.runs + 1, max_iterations);

        Metrics beta;
        copy(warm_beta<Parities>(), beta);
        for (int row = length - 1; row >= whole; --row) {
            visit<Parities>(row, alphas.leftover[row - whole], beta, emit);
        }
        for (int turn = whole / group - 1; turn >= 0; --turn) {
#pragma GCC unroll 4
            for (int i = group - stride; i >= 0; i -= stride) {
                const Metrics& kept = alphas.kept[turn * (group / stride) + i / stride];
                visit_rows<Parities, stride>(turn * group + i, kept, beta, emit);
            }
            if (turn * group == beta_row()) {
                copy(beta, checkpoint.beta);
            }
        }
    }

    /// The same for the tail, from run()'s last alpha. Only the last window's lane means anything.
    template <typename Emit>
    void run_tail(const Metrics& last, Emit emit) const
    {
        Metrics alpha = last;
        for (int step = 0; step < tail_steps; ++step) {
            A::normalise(alpha);
            emit(step, tail[step], Step<A, 1>::paths(alpha, d_tail_betas[step + 1]));
            alpha = tail[step].forward(alpha);
        }
    }

private:
    /// Vector by vector, since assigning the whole array would force it out of the registers.
    static RATELESS_INLINE void copy(const Metrics& from, Metrics& to)
    {
#pragma GCC unroll 8
        for (int state = 0; state < state_count; ++state) {
            to[state] = from[state];
        }
    }

    static Metrics state_zero()
    {
        Metrics metrics;
        metrics.fill(Vector{} + A::zero);
        metrics[0] = Vector{} + A::one;
        return metrics;
    }

    /// Not inlined, so that it is compiled once for all that run() may emit.
    template <int Parities>
    __attribute__((noinline)) void run_forward(Trace& alphas)
    {
        const int length = d_length;
        const int whole = length / group * group;

        Metrics alpha = warm_alpha<Parities>();
        for (int turn = 0; turn < whole / group; ++turn) {
#pragma GCC unroll 4
            for (int i = 0; i < group; ++i) {
                if (i % stride == 0) {
                    copy(alpha, alphas.kept[turn * (group / stride) + i / stride]);
                }
                advance<Parities>(alpha, turn * group + i);
            }
        }
        for (int row = whole; row < length; ++row) {
            copy(alpha, alphas.leftover[row - whole]);
            advance<Parities>(alpha, row);
        }
        copy(alpha, alphas.last);
        copy(alpha_row() < whole ? alphas.kept[alpha_row() / stride] : alphas.last,
             checkpoint.alpha);
    }

    template <int Parities>
    RATELESS_INLINE Step<A, Parities> step_at(int row) const
    {
        if constexpr (Parities == 1) {
            return {{belief[row], parity[0][row]}};
        } else {
            return {{belief[row], parity[0][row], parity[1][row], parity[2][row]}};
        }
    }

    template <int Parities>
    RATELESS_INLINE void advance(Metrics& alpha, int row) const
    {
        const auto step = step_at<Parities>(row);
        const auto move = [&]() RATELESS_INLINE_LAMBDA { copy(step.forward(alpha), alpha); };
        ((row + 1) & (A::normalise_every - 1)) == 0 ? A::normalise_across(alpha, step.ratios, move)
                                                    : move();
    }

    template <int Parities>
    RATELESS_INLINE void retreat(Metrics& beta, int row, const Step<A, Parities>& step) const
    {
        const auto move = [&]() RATELESS_INLINE_LAMBDA { copy(step.backward(beta), beta); };
        (row & (A::normalise_every - 1)) == 0 ? A::normalise_across(beta, step.ratios, move)
                                              : move();
    }

    template <int Parities, typename Emit>
    RATELESS_INLINE void visit(int row, const Metrics& alpha, Metrics& beta, Emit& emit) const
    {
        const auto step = step_at<Parities>(row);
        emit(row, step, step.paths(alpha, beta));
        retreat(beta, row, step);
    }

    /// Visits `Count` rows from `row` on, last first.
    template <int Parities, int Count, typename Emit>
    RATELESS_INLINE void visit_rows(int row, const Metrics& alpha, Metrics& beta, Emit& emit) const
    {
        if constexpr (Count > 1) {
            Metrics next;
            copy(alpha, next);
            advance<Parities>(next, row);
            visit_rows<Parities, Count - 1>(row + 1, next, beta, emit);
        }
        visit<Parities>(row, alpha, beta, emit);
    }

    /// Where the checkpoints are: on kept rows, about `margin` from the ends.
    int beta_row() const
    {
        return checkpoint.margin / group * group;
    }
    int alpha_row() const
    {
        return beta_row() == 0 ? d_length : (d_length - beta_row()) / group * group;
    }

    /// Each lane takes the metrics of the lane `Offset` away, but `end_lane` takes `known`.
    template <int Offset>
    static RATELESS_INLINE void hand_over(Metrics& metrics, int end_lane, const Metrics& known)
    {
        using Index = Indices<Vector>;
        constexpr int lanes = Windows<A>::lanes;
        const auto lane = lane_numbers<Index>(std::make_integer_sequence<int, lanes>{});
        const Index from = (lane + Offset) & (lanes - 1);
        const Index at_end = lane == static_cast<std::int16_t>(end_lane);
        A::normalise(metrics);
#pragma GCC unroll 8
        for (int state = 0; state < state_count; ++state) {
            metrics[state] = at_end ? known[state] : permute(metrics[state], from);
        }
    }

    template <int Parities>
    RATELESS_INLINE Metrics warm_alpha() const
    {
        Metrics alpha = checkpoint.alpha;
        for (int lap = 0; lap <= d_laps; ++lap) {
            for (int row = lap == 0 ? alpha_row() : 0; row < d_length; ++row) {
                advance<Parities>(alpha, row);
            }
            hand_over<-1>(alpha, 0, state_zero());
        }
        return alpha;
    }

    template <int Parities>
    RATELESS_INLINE Metrics warm_beta() const
    {
        Metrics beta = checkpoint.beta;
        for (int lap = 0; lap <= d_laps; ++lap) {
            for (int row = (lap == 0 ? beta_row() : d_length) - 1; row >= 0; --row) {
                retreat(beta, row, step_at<Parities>(row));
            }
            hand_over<1>(beta, d_last_lane, d_tail_betas[0]);
        }
        return beta;
    }

    std::array<Metrics, tail_steps + 1> d_tail_betas;
    int d_length = 0;
    int d_last_lane = 0;
    int d_laps = 0; // whole windows that the warm-up crosses
};

} // namespace gr::rateless::lte::RATELESS_ISA
