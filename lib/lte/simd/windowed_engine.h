#pragma once

#include "../engine.h"
#include "constituent.h"

namespace gr::rateless::lte::RATELESS_ISA {

/// Two constituent decoders that trade beliefs through the interleaver.
template <typename A>
class WindowedEngine final : public Engine
{
public:
    void load(const Channel& channel) override
    {
        d_windows.plan(channel.block_size, channel.interleaver);
        d_scale = channel.scale;
        d_parities = channel.streams / 2;
        d_limits = d_parities == 1 ? A::lte_limits : A::extended_limits;
        load_stream(channel, 0, d_first.systematic);
        for (int row = 0; row < d_windows.length(); ++row) {
            d_first.belief[row] = d_first.systematic[row];
            d_windows.interleave().send(row, d_first.systematic[row], d_second.systematic);
        }
        load_parity(channel, 0, d_first);
        load_parity(channel, 1, d_second);
    }

    void iterate(Keep keep) override
    {
        d_has_parity_posteriors = keep == Keep::everything;
        const Keep first = d_has_parity_posteriors ? keep : Keep::nothing;
        exchange(first, d_first, d_windows.interleave(), d_second.belief, d_unused);
        exchange(keep, d_second, d_windows.deinterleave(), d_first.belief, d_posterior);
    }

    /// A tie becomes a one, since silence would otherwise decode to zeros and pass any LTE CRC.
    void decide(std::uint8_t* packed) override
    {
        d_windows.to_stream(d_posterior, d_stream);
        constexpr int group = max(lanes, 8);
        const int size = d_windows.block_size();
        for (int i = 0; i < size; i += group) {
            std::uint32_t bits = 0;
            for (int j = 0; j < group; j += lanes) {
                bits |= lane_bits(load_unaligned<Vector>(&d_stream.values[i + j]) >= A::one) << j;
            }
            std::memcpy(packed + i / 8, &bits, group / 8);
        }
        for (int i = 0; i < size / 8; ++i) {
            packed[i] = reversed(packed[i]);
        }
    }

    float expected_errors() const override
    {
        if constexpr (A::has_probabilities) {
            // Three fractions share one division. Their common denominator stays below 2^105.
            constexpr int shared = 3;
            Vector sums{};
            for (int first = 0; first < d_windows.length(); first += shared) {
                Vector above{};
                Vector below = Vector{} + 1;
                for (int row = first; row < min(first + shared, d_windows.length()); ++row) {
                    const Vector ratio = A::limit(d_posterior[row], A::lte_limits.belief);
                    above = above * (ratio + 1) + below * min(ratio, Vector{} + 1);
                    below *= ratio + 1;
                }
                sums += above / below;
            }
            return sum_of_lanes(sums, d_windows.count());
        }
        return -1;
    }

    void soft_output(Soft form, float* out) override
    {
        if (!d_has_parity_posteriors) {
            for (Half* half : {&d_first, &d_second}) {
                const Checkpoint kept = half->checkpoint; // asking must not change what follows
                exchange(Keep::everything, *half, d_windows.interleave(), d_unused, d_unused);
                half->checkpoint = kept;
            }
            d_has_parity_posteriors = true;
        }
        write_stream(d_posterior, form, out);
        write_parity(d_first, 0, form, out);
        write_parity(d_second, 1, form, out);
    }

    std::size_t state_bytes() const override
    {
        return 2 * sizeof(Checkpoint) + d_windows.length() * sizeof(Vector);
    }

    void save(std::uint8_t* state) const override
    {
        for (const Half* decoder : {&d_first, &d_second}) {
            store_unaligned(decoder->checkpoint, state);
            state += sizeof(Checkpoint);
        }
        for (int row = 0; row < d_windows.length(); ++row, state += sizeof(Vector)) {
            store_unaligned(A::over(d_first.belief[row], d_first.systematic[row]), state);
        }
    }

    void restore(const std::uint8_t* state) override
    {
        for (Half* decoder : {&d_first, &d_second}) {
            const auto saved = load_unaligned<Checkpoint>(state);
            if (saved.margin == decoder->checkpoint.margin) {
                decoder->checkpoint = saved;
            }
            state += sizeof(Checkpoint);
        }
        for (int row = 0; row < d_windows.length(); ++row, state += sizeof(Vector)) {
            const auto extrinsic = load_unaligned<Vector>(state);
            d_first.belief[row] =
                A::limit(A::times(extrinsic, d_first.systematic[row]), d_limits.belief);
        }
    }

private:
    using Vector = typename A::Vector;
    using Value = typename A::Value;
    using Metrics = typename A::Metrics;
    using Rows = typename Windows<A>::Rows;
    using Route = typename Windows<A>::Route;
    using Checkpoint = typename Constituent<A>::Checkpoint;
    static constexpr int lanes = Windows<A>::lanes;

    /// A constituent decoder, and what its last run that kept everything left for soft output.
    struct Half : Constituent<A> {
        std::array<Rows, max_parities> parity_posteriors;
        Metrics last_alpha;
    };

    /// Streams 1, 3 and 5 are the first encoder's, and 2, 4 and 6 the second's.
    static int stream_of(int encoder, int parity) { return 1 + 2 * parity + encoder; }

    RATELESS_INLINE int start_of(int stream) const
    {
        return stream * d_windows.block_size() + min(stream, stream_count) * tail_length;
    }

    static RATELESS_INLINE std::uint8_t reversed(std::uint8_t byte)
    {
        byte = byte << 4 | byte >> 4;
        byte = (byte & 0x33) << 2 | (byte >> 2 & 0x33);
        return (byte & 0x55) << 1 | (byte >> 1 & 0x55);
    }

    /// The trellis forgets its starting state only as parity bits go by, so a punctured code
    /// needs a longer warm-up. It moves in whole steps so that a saved checkpoint usually fits.
    int warm_up_steps(int parity_heard) const
    {
        constexpr int unpunctured_steps = 16;
        const int size = d_windows.block_size();
        const int spacing = (size + parity_heard / 2) / max(parity_heard, 1);
        return unpunctured_steps * max(spacing, 1);
    }

    void load_stream(const Channel& channel, int stream, Rows& rows)
    {
        const int size = channel.block_size;
        const float* llr = channel.llr + start_of(stream);
        const float scale = channel.scale;
        const float limit = d_limits.channel;
        for (int next = 0; next < size; next += lanes) {
            const int first = min(next, size - lanes); // the last vector overlaps the one before
            const float* at = llr + first;
            const auto next_llrs = [&] {
                const auto llrs = load_unaligned<Floats>(at);
                at += lane_count<Floats>;
                return llrs * scale;
            };
            store_unaligned(A::from_llrs(next_llrs, limit), &d_stream.values[first]);
        }
        d_windows.to_rows(d_stream, rows);
    }

    Vector broadcast(float llr) const
    {
        return A::from_llrs([&] { return Floats{} + llr * d_scale; }, d_limits.channel);
    }

    int count_heard(const Rows& rows, float negligible) const
    {
        const Vector low = broadcast(-negligible);
        const Vector high = broadcast(negligible);
        Indices<Vector> counts{};
        for (int row = 0; row < d_windows.length(); ++row) {
            counts -= clamp(rows[row], low, high) != rows[row];
        }
        return sum_of_lanes(counts);
    }

    void load_parity(const Channel& channel, int encoder, Half& decoder)
    {
        int heard = 0;
        for (int parity = 0; parity < d_parities; ++parity) {
            load_stream(channel, stream_of(encoder, parity), decoder.parity[parity]);
            heard += count_heard(decoder.parity[parity], channel.negligible);
        }
        if (d_parities == 2) { // the kernels take one parity stream or three
            for (int row = 0; row < d_windows.length(); ++row) {
                decoder.parity[2][row] = Vector{} + A::one;
            }
        }
        for (int step = 0; step < tail_steps; ++step) {
            const auto value = [&](bool is_parity) {
                const int position = tail_position(channel.block_size, encoder, step, is_parity);
                return broadcast(channel.llr[position]);
            };
            decoder.tail[step] = {{value(false), value(true)}};
        }
        decoder.start(d_windows, warm_up_steps(heard));
    }

    /// Half an iteration. `beliefs` and `posteriors` are in the order that `route` leads to.
    void exchange(Keep keep, Half& from, const Route& route, Rows& beliefs, Rows& posteriors)
    {
        if (d_parities > 1) { // it has no kernel that keeps nothing, which would save little
            keep == Keep::everything
                ? run<max_parities, Keep::everything>(from, route, beliefs, posteriors)
                : run<max_parities, Keep::decisions>(from, route, beliefs, posteriors);
        } else if (keep == Keep::everything) {
            run<1, Keep::everything>(from, route, beliefs, posteriors);
        } else if (keep == Keep::decisions) {
            run<1, Keep::decisions>(from, route, beliefs, posteriors);
        } else {
            run<1, Keep::nothing>(from, route, beliefs, posteriors);
        }
    }

    template <int Parities, Keep Kept>
    __attribute__((noinline)) void run(Half& from, const Route& route, Rows& beliefs,
                                       Rows& posteriors)
    {
        const int runs = from.checkpoint.runs;
        const auto emit = [&](int row, const auto& step, const auto& paths) RATELESS_INLINE_LAMBDA {
            constexpr auto limits = Parities == 1 ? A::lte_limits : A::extended_limits;
            const Vector extrinsic = step.extrinsic(paths, 0);
            route.send(row, A::belief(extrinsic, from.systematic[row], runs, limits), beliefs);
            if constexpr (Kept != Keep::nothing) {
                route.send(row, A::times(extrinsic, step.ratios[0]), posteriors);
            }
            if constexpr (Kept == Keep::everything) {
#pragma GCC unroll 3
                for (int parity = 0; parity < Parities; ++parity) {
                    from.parity_posteriors[parity][row] = step.posterior(paths, 1 + parity);
                }
            }
        };
        from.template run<Parities>(d_alphas, emit);
        if constexpr (Kept == Keep::everything) {
            from.last_alpha = d_alphas.last;
        }
    }

    /// `count` is at least a vector of floats.
    __attribute__((noinline)) void convert(const Value* ratios, int count, Soft form,
                                           float* out) const
    {
        const float unit = min(1 / d_scale, 1e33F); // finite however small the scale is
        if (form == Soft::llrs) {
            for (int i = 0; i < count; ++i) {
                out[i] = A::to_llr(ratios[i]) * unit;
            }
            return;
        }
        for (int next = 0; next < count; next += lane_count<Floats>) {
            const int first = min(next, count - lane_count<Floats>);
            store_unaligned(A::to_signs(ratios + first, unit), out + first);
        }
    }

    void write_stream(const Rows& rows, Soft form, float* out)
    {
        d_windows.to_stream(rows, d_stream);
        convert(d_stream.values.data(), d_windows.block_size(), form, out);
    }

    void write_parity(const Half& decoder, int encoder, Soft form, float* out)
    {
        for (int parity = 0; parity < d_parities; ++parity) {
            write_stream(decoder.parity_posteriors[parity], form,
                         out + start_of(stream_of(encoder, parity)));
        }

        constexpr int room = max(2 * tail_steps, lane_count<Floats>);
        std::array<Value, room> ratios{};
        decoder.run_tail(decoder.last_alpha, [&](int index, const auto& step, const auto& paths) {
            ratios[2 * index] = step.posterior(paths, 0)[d_windows.count() - 1];
            ratios[2 * index + 1] = step.posterior(paths, 1)[d_windows.count() - 1];
        });
        std::array<float, room> tail{};
        convert(ratios.data(), room, form, tail.data());
        for (int i = 0; i < 2 * tail_steps; ++i) {
            out[tail_position(d_windows.block_size(), encoder, i / 2, i % 2 != 0)] = tail[i];
        }
    }

    Windows<A> d_windows;
    Half d_first;
    Half d_second;
    typename Constituent<A>::Trace d_alphas;
    Rows d_posterior;
    Rows d_unused; // takes what a kernel gives and nobody wants
    typename Windows<A>::Stream d_stream;
    float d_scale = 1;
    int d_parities = 1; // streams from each trellis
    Limits<Value> d_limits = A::lte_limits;
    bool d_has_parity_posteriors = false;
};

// NOLINTNEXTLINE(misc-definitions-in-headers): each includer has its own namespace
std::unique_ptr<Engine> make_engine(Mode mode)
{
    if (mode == Mode::fast) {
        return std::make_unique<WindowedEngine<MaxLog>>();
    }
    return std::make_unique<WindowedEngine<SumProduct>>();
}

} // namespace gr::rateless::lte::RATELESS_ISA
