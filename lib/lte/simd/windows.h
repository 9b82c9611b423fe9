#pragma once

#include "vectors.h"

#include <gnuradio/rateless/lte/sizes.h>

namespace gr::rateless::lte::RATELESS_ISA {

/// A codeword cut into equal windows, one to a lane: bit i is in lane i / length of row
/// i % length. For any such cut, the QPP interleaver maps each whole row to a whole row.
template <typename A>
class Windows
{
public:
    using Value = typename A::Value;
    using Vector = typename A::Vector;

    static constexpr int lanes = lane_count<Vector>;
    static constexpr int max_length = max_block_size / lanes;
    using Rows = std::array<Vector, max_length>;

    /// Values in the order of the stream, with room for the last vector to overhang.
    struct alignas(vector_bytes) Stream {
        std::array<Value, max_block_size + lanes> values;
    };

    /// Where each row goes in the other decoder's order.
    struct Route {
        std::array<Permutation<Vector>, max_length> permutations;
        std::array<int, max_length> to_row;

        RATELESS_INLINE void send(int row, Vector v, Rows& to) const
        {
            to[to_row[row]] = permutations[row](v);
        }
    };

    int block_size() const { return d_count * d_length; }
    int count() const { return d_count; }
    int length() const { return d_length; }
    const Route& interleave() const { return d_interleave; }
    const Route& deinterleave() const { return d_deinterleave; }

    void plan(int size, const std::uint16_t* interleaver)
    {
        if (size == block_size()) {
            return;
        }
        constexpr int min_length = 16; // below this, warming up is nearly all of the work
        d_count = lanes;
        while (size % d_count != 0 || size / d_count < min_length) {
            --d_count;
        }
        d_length = size / d_count;

        // Division by d_length, exact for 13-bit numbers.
        const std::uint64_t reciprocal = (std::uint64_t{1} << 32) / d_length + 1;
        for (int row = 0; row < d_length; ++row) {
            const int natural_row = interleaver[row] % d_length;
            d_interleave.to_row[natural_row] = row;
            d_deinterleave.to_row[row] = natural_row;
            for (int lane = 0; lane < lanes; ++lane) {
                const int natural_lane =
                    lane < d_count ? interleaver[lane * d_length + row] * reciprocal >> 32 : lane;
                d_interleave.permutations[natural_row].set(lane, natural_lane);
                d_deinterleave.permutations[row].set(natural_lane, lane);
            }
        }
    }

    /// Lanes without a window are filled with erasures.
    __attribute__((noinline)) void to_rows(const Stream& stream, Rows& rows) const
    {
        for (int first = 0; first < d_length; first += lanes) {
            Square<Vector> square;
#pragma GCC unroll 32
            for (int lane = 0; lane < lanes; ++lane) {
                square[lane] = lane < d_count
                                   ? load_unaligned<Vector>(&stream.values[lane * d_length + first])
                                   : Vector{} + A::one;
            }
            transpose<Vector>(square);
#pragma GCC unroll 32
            for (int row = 0; row < lanes; ++row) {
                rows[first + row] = square[row];
            }
        }
    }

    __attribute__((noinline)) void to_stream(const Rows& rows, Stream& stream) const
    {
        // Last square first: where it overhangs into the next window, the others overwrite it.
        for (int first = (d_length - 1) / lanes * lanes; first >= 0; first -= lanes) {
            Square<Vector> square;
#pragma GCC unroll 32
            for (int row = 0; row < lanes; ++row) {
                square[row] = rows[first + row];
            }
            transpose<Vector>(square);
#pragma GCC unroll 32
            for (int lane = 0; lane < lanes; ++lane) {
                if (lane < d_count) {
                    store_unaligned(square[lane], &stream.values[lane * d_length + first]);
                }
            }
        }
    }

private:
    static_assert(max_length % lanes == 0, "rows are read and written in whole squares");

    Route d_interleave;
    Route d_deinterleave;
    int d_count = 0;
    int d_length = 0;
};

} // namespace gr::rateless::lte::RATELESS_ISA
