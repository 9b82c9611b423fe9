// SPDX-License-Identifier: GPL-3.0-or-later
#include "layer_map.h"

#include "kernels.h"
#include "random.h"

#include <gnuradio/rateless/lte/sizes.h>

#include <algorithm>
#include <cstring>

namespace gr::rateless {

namespace {

using Quad = float __attribute__((vector_size(16)));
using Scratch = std::vector<float, RecyclingAllocator<float>>;

constexpr auto nibble_signs = [] {
    std::array<std::array<float, 4>, 16> table{};
    for (int nibble = 0; nibble < 16; ++nibble)
        for (int bit = 0; bit < 4; ++bit)
            table[nibble][bit] = (nibble >> (3 - bit) & 1) != 0 ? -1 : 1;
    return table;
}();

/// Transposes four rows of four values.
template <typename From, typename To>
void transpose_tile(From from, To to)
{
    std::array<Quad, 4> in;
    for (int i = 0; i < 4; ++i)
        std::memcpy(&in[i], from(i), sizeof(Quad));
    const auto low = [](Quad a, Quad b) { return Quad{a[0], b[0], a[1], b[1]}; };
    const auto high = [](Quad a, Quad b) { return Quad{a[2], b[2], a[3], b[3]}; };
    const Quad a = low(in[0], in[2]), b = low(in[1], in[3]);
    const Quad c = high(in[0], in[2]), d = high(in[1], in[3]);
    const std::array<Quad, 4> out{low(a, b), high(a, b), low(c, d), high(c, d)};
    for (int i = 0; i < 4; ++i)
        std::memcpy(to(i), &out[i], sizeof(Quad));
}

/// Room for twice a layer's slots, so that a reading that wraps around can run straight on.
float* slot_buffer(std::size_t slots)
{
    thread_local std::vector<float> buffer;
    buffer.resize(std::max(buffer.size(), 2 * slots));
    return buffer.data();
}

} // namespace

LayerMap::LayerMap(const Code& code, int layer)
    : d_info_bits(code.info_bits()), d_folds(code.folds()), d_symbols(code.block_symbols()),
      d_starts(), d_signs(2 * d_folds * d_symbols)
{
    const auto slots = static_cast<int>(d_signs.size());
    Sequence(Sequence::scrambler, layer).signs(slots, d_signs.data());
    d_first_slot = static_cast<int>(Sequence(Sequence::interleaver, layer).word(0) % slots);
    for (int i = 0, start = 0; i < columns; ++i) {
        const int column = i * column_step % columns;
        d_starts[column] = start;
        start += (slots - column + columns - 1) / columns;
    }
}

template <bool ToCoded>
void LayerMap::transpose(const float* from, float* to) const
{
    const int bits = lte::codeword_length(d_info_bits);
    const int tiled_rows = bits / columns / 4 * 4;
    const auto copy = [&](int row, int column) {
        const int coded = row * columns + column, read = d_starts[column] + row;
        to[ToCoded ? coded : read] = from[ToCoded ? read : coded];
    };
    for (int row = 0; row < tiled_rows; row += 4) {
        for (int column = 0; column + 4 <= columns; column += 4) {
            const auto coded = [&](int i) { return (row + i) * columns + column; };
            const auto read = [&](int i) { return d_starts[column + i] + row; };
            transpose_tile([&](int i) { return from + (ToCoded ? read(i) : coded(i)); },
                           [&](int i) { return to + (ToCoded ? coded(i) : read(i)); });
        }
        static_assert(columns % 4 == 1);
        for (int i = 0; i < 4; ++i)
            copy(row + i, columns - 1);
    }
    for (int bit = tiled_rows * columns; bit < bits; ++bit)
        copy(bit / columns, bit % columns);
}

void LayerMap::modulate(const std::uint8_t* codeword, float amplitude, float* planes) const
{
    // Unpacked a byte at a time, each stream's spare four zeros giving way to the next stream.
    Scratch coded(lte::codeword_length(d_info_bits) + 4);
    for (int stream = 0; stream < lte::stream_count; ++stream) {
        float* out = &coded[stream * lte::stream_length(d_info_bits)];
        for (int i = 0; i < lte::packed_stream_bytes(d_info_bits); ++i, ++codeword) {
            std::memcpy(out + 8 * i, nibble_signs[*codeword >> 4].data(), sizeof(Quad));
            std::memcpy(out + 8 * i + 4, nibble_signs[*codeword & 15].data(), sizeof(Quad));
        }
    }
    scatter(coded.data(), amplitude, planes);
}

void LayerMap::gather(const float* planes, float scale, float* coded) const
{
    float* slots = slot_buffer(d_signs.size());
    const int stride = padded(d_symbols);
    for (int piece = 0; piece < d_folds; ++piece)
        kernels::weave(planes + 2 * piece * stride, stride, &d_signs[2 * piece * d_symbols], scale,
                       d_symbols, slots + 2 * piece * d_symbols);
    std::copy_n(slots, d_first_slot, slots + d_signs.size());
    transpose<true>(slots + d_first_slot, coded);
}

void LayerMap::scatter(const float* coded, float scale, float* planes) const
{
    const auto count = static_cast<int>(d_signs.size());
    float* slots = slot_buffer(count);
    transpose<false>(coded, slots + d_first_slot);
    for (int bit = lte::codeword_length(d_info_bits); bit < count; ++bit)
        slots[d_first_slot + d_starts[bit % columns] + bit / columns] = 1;
    std::copy_n(slots + count, d_first_slot, slots);
    const int stride = padded(d_symbols);
    for (int piece = 0; piece < d_folds; ++piece)
        kernels::unweave(slots + 2 * piece * d_symbols, &d_signs[2 * piece * d_symbols], scale,
                         d_symbols, planes + 2 * piece * stride, stride);
}

} // namespace gr::rateless
