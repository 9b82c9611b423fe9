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
        load_stream(channel, 0, d_first.systematic);
        for (int row = 0; row < d_windows.length(); ++row) {
            d_first.belief[row] = d_first.systematic[row];
            d_windows.interleave().send(row, d_first.systematic[row], d_second.systematic);
        }
        load_parity(channel, 0, d_first);
        load_parity(channel, 1, d_second);
    }

    void iterate(bool keep_posteriors) override
    {
        exchange<false>(d_first, d_windows.interleave(), d_second);
        if (keep_posteriors) {
            exchange<true>(d_second, d_windows.deinterleave(), d_first);
        } else {
            exchange<false>(d_second, d_windows.deinterleave(), d_first);
        }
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
            Vector sums{};
            for (int row = 0; row < d_windows.length(); ++row) {
                const Vector ratio = A::limit(d_posterior[row]);
                sums += min(ratio, Vector{} + 1) / (ratio + 1);
            }
            return sum_of_lanes(sums, d_windows.count());
        }
        return -1;
    }

    void soft_output(float* llr) override
    {
        write_stream(d_posterior, llr);
        write_parity(d_first, 0, llr);
        write_parity(d_second, 1, llr);
    }

    std::size_t state_bytes() const override
    {
        return 2 * sizeof(Checkpoint) + d_windows.length() * sizeof(Vector);
    }

    void save(std::uint8_t* state) const override
    {
        for (const Constituent<A>* decoder : {&d_first, &d_second}) {
            store_unaligned(decoder->checkpoint, state);
            state += sizeof(Checkpoint);
        }
        for (int row = 0; row < d_windows.length(); ++row, state += sizeof(Vector)) {
            store_unaligned(A::over(d_first.belief[row], d_first.systematic[row]), state);
        }
    }

    void restore(const std::uint8_t* state) override
    {
        for (Constituent<A>* decoder : {&d_first, &d_second}) {
            const auto saved = load_unaligned<Checkpoint>(state);
            if (saved.margin == decoder->checkpoint.margin) {
                decoder->checkpoint = saved;
            }
            state += sizeof(Checkpoint);
        }
        for (int row = 0; row < d_windows.length(); ++row, state += sizeof(Vector)) {
            const auto extrinsic = load_unaligned<Vector>(state);
            d_first.belief[row] = A::limit(A::times(extrinsic, d_first.systematic[row]));
        }
    }

private:
    using Vector = typename A::Vector;
    using Metrics = typename A::Metrics;
    using Rows = typename Windows<A>::Rows;
    using Route = typename Windows<A>::Route;
    using Checkpoint = typename Constituent<A>::Checkpoint;
    static constexpr int lanes = Windows<A>::lanes;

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
        return unpunctured_steps * spacing;
    }

    void load_stream(const Channel& channel, std::ptrdiff_t stream, Rows& rows)
    {
        const int size = channel.block_size;
        const float* llr = channel.llr + stream * stream_length(size);
        const float scale = channel.scale;
        for (int next = 0; next < size; next += lanes) {
            const int first = min(next, size - lanes); // the last vector overlaps the one before
            const float* at = llr + first;
            const Vector values = A::from_llrs([&] {
                const auto llrs = load_unaligned<Floats>(at);
                at += lane_count<Floats>;
                return llrs * scale;
            });
            store_unaligned(values, &d_stream.values[first]);
        }
        d_windows.to_rows(d_stream, rows);
    }

    Vector broadcast(float llr) const
    {
        return A::from_llrs([&] { return Floats{} + llr * d_scale; });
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

    void load_parity(const Channel& channel, int encoder, Constituent<A>& decoder)
    {
        load_stream(channel, 1 + encoder, decoder.parity);
        for (int step = 0; step < tail_steps; ++step) {
            const auto value = [&](bool is_parity) {
                const int position = tail_position(channel.block_size, encoder, step, is_parity);
                return broadcast(channel.llr[position]);
            };
            decoder.tail[step] = {value(false), value(true)};
        }
        decoder.start(d_windows, warm_up_steps(count_heard(decoder.parity, channel.negligible)));
    }

    /// Half an iteration.
    template <bool KeepPosteriors>
    void exchange(Constituent<A>& from, const Route& route, Constituent<A>& to)
    {
        const int runs = from.checkpoint.runs;
        const auto emit = [&](int row, Step<A> step, const Metrics& alpha,
                              const Metrics& beta) RATELESS_INLINE_LAMBDA {
            const Vector extrinsic = step.extrinsic(alpha, beta);
            route.send(row, A::belief(extrinsic, from.systematic[row], runs), to.belief);
            if constexpr (KeepPosteriors) {
                route.send(row, A::times(extrinsic, step.input), d_posterior);
            }
        };
        from.run(d_alphas, emit);
    }

    /// Stays finite however small the scale is.
    RATELESS_INLINE float llr_unit() const { return min(1 / d_scale, 1e33F); }

    void write_stream(const Rows& rows, float* llr)
    {
        d_windows.to_stream(rows, d_stream);
        const int size = d_windows.block_size();
        const float unit = llr_unit();
        for (int i = 0; i < size; ++i) {
            llr[i] = A::to_llr(d_stream.values[i]) * unit;
        }
    }

    void write_parity(Constituent<A>& decoder, int encoder, float* llr)
    {
        const int size = d_windows.block_size();
        const Checkpoint kept = decoder.checkpoint; // so that asking twice gives the same answer
        decoder.run(d_alphas,
                    [&](int row, Step<A> step, const Metrics& alpha, const Metrics& beta) {
                        d_parity_posterior[row] = step.parity_posterior(alpha, beta);
                    });
        decoder.checkpoint = kept;
        write_stream(d_parity_posterior, llr + (1 + encoder) * std::ptrdiff_t{stream_length(size)});

        const auto put = [&](int index, bool is_parity, Vector posterior) {
            llr[tail_position(size, encoder, index, is_parity)] =
                A::to_llr(posterior[d_windows.count() - 1]) * llr_unit();
        };
        decoder.run_tail(d_alphas,
                         [&](int index, Step<A> step, const Metrics& alpha, const Metrics& beta) {
                             put(index, false, A::times(step.extrinsic(alpha, beta), step.input));
                             put(index, true, step.parity_posterior(alpha, beta));
                         });
    }

    Windows<A> d_windows;
    Constituent<A> d_first;
    Constituent<A> d_second;
    typename Constituent<A>::Trace d_alphas;
    Rows d_posterior;
    Rows d_parity_posterior;
    typename Windows<A>::Stream d_stream;
    float d_scale = 1;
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
