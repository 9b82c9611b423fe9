// SPDX-License-Identifier: GPL-3.0-or-later
#include "layer_map.h"

#include "kernels.h"
#include "random.h"

#define RATELESS_ISA baseline
#include "lte/simd/vectors.h"

#include <gnuradio/rateless/lte/sizes.h>

#include <algorithm>
#include <cstring>
#include <type_traits>

namespace gr::rateless {

namespace {

namespace simd = lte::baseline;

constexpr int tile_bytes = 16;
using FloatRow = float __attribute__((vector_size(tile_bytes)));
using SignRow = std::int8_t __attribute__((vector_size(tile_bytes)));

constexpr auto byte_signs = [] {
    std::array<std::array<std::int8_t, 8>, 256> table{};
    for (int byte = 0; byte < 256; ++byte)
        for (int bit = 0; bit < 8; ++bit)
            table[byte][bit] = (byte >> (7 - bit) & 1) != 0 ? -1 : 1;
    return table;
}();

template <typename Row, typename From, typename To>
RATELESS_INLINE void transpose_tile(From from, To to)
{
    simd::Square<Row> square;
#pragma GCC unroll 16
    for (int i = 0; i < simd::lane_count<Row>; ++i)
        square[i] = simd::load_unaligned<Row>(from(i));
    simd::transpose<Row>(square);
#pragma GCC unroll 16
    for (int i = 0; i < simd::lane_count<Row>; ++i)
        simd::store_unaligned(square[i], to(i));
}

} // namespace

LayerMap::LayerMap(const Code& code, int layer)
    : d_info_bits(code.info_bits()), d_bits(lte::codeword_length(d_info_bits)),
      d_symbols(code.block_symbols()), d_signs(2 * code.folds() * d_symbols),
      d_tiled_rows(d_bits / strands < tile_bytes ? 0 : d_bits / strands)
{
    const auto slots = static_cast<int>(d_signs.size());
    d_first_slot = static_cast<int>(Sequence(Sequence::interleaver, layer).word(0) % slots);
    for (int i = 0, start = 0; i < columns; ++i) {
        const int column = i * column_step % columns;
        d_starts[column] = start;
        start += (slots - column + columns - 1) / columns;
    }
    std::vector<std::int8_t> by_slot(slots);
    Sequence(Sequence::scrambler, layer).signs(slots, by_slot.data());
    for (int bit = 0; bit < slots; ++bit)
        d_signs[bit] = by_slot[slot_of(bit)];

    for (int strand = 0; d_tiled_rows > 0 && strand < strands; ++strand) {
        const bool is_whole = slot_of(strand) / 2 % d_symbols + d_tiled_rows <= d_symbols;
        d_offsets[strand] = is_whole ? offset_of(strand) : broken;
    }
    for (int bit = 0; bit < d_bits; ++bit)
        if (bit >= d_tiled_rows * strands || d_offsets[bit % strands] == broken)
            d_rest.push_back({bit, offset_of(bit)});
}

int LayerMap::slot_of(int bit) const
{
    const int slot = d_first_slot + d_starts[bit % columns] + bit / columns;
    const auto slots = static_cast<int>(d_signs.size());
    return slot < slots ? slot : slot - slots;
}

int LayerMap::offset_of(int bit) const
{
    const int slot = slot_of(bit), symbol = slot / 2;
    return (2 * (symbol / d_symbols) + slot % 2) * padded(d_symbols) + symbol % d_symbols;
}

template <bool ToCoded, typename T, typename OnWritten>
void LayerMap::transpose(const T* from, T* to, OnWritten on_written) const
{
    using Row = std::conditional_t<std::is_same_v<T, float>, FloatRow, SignRow>;
    using InPlanes = std::conditional_t<ToCoded, const T*, T*>;
    constexpr int size = simd::lane_count<Row>;
    std::array<T, lte::codeword_length(lte::max_block_size) / strands> unused{};
    std::array<InPlanes, strands> starts;
    for (int i = 0; i < strands; ++i) {
        if constexpr (ToCoded)
            starts[i] = d_offsets[i] == broken ? unused.data() : from + d_offsets[i];
        else
            starts[i] = d_offsets[i] == broken ? unused.data() : to + d_offsets[i];
    }
    // The last tile in each direction overlaps the one before.
    for (int next_row = 0; next_row < d_tiled_rows; next_row += size) {
        const int row = std::min(next_row, d_tiled_rows - size);
        for (int next = 0; next < strands; next += size) {
            const int strand = std::min(next, strands - size), first = row * strands + strand;
            const auto in_planes = [&](int i) { return starts[strand + i] + row; };
            if constexpr (ToCoded)
                transpose_tile<Row>(in_planes, [&](int i) { return to + first + i * strands; });
            else
                transpose_tile<Row>([&](int i) { return from + first + i * strands; }, in_planes);
        }
        on_written(row * strands, size * strands);
    }
    for (const auto [bit, offset] : d_rest) {
        to[ToCoded ? bit : offset] = from[ToCoded ? offset : bit];
        on_written(bit, 1);
    }
}

void LayerMap::modulate(const std::uint8_t* codeword, std::int8_t* planes) const
{
    // Unpacked a byte at a time, each stream's spare four zeros giving way to the next stream.
    std::array<std::int8_t, lte::codeword_length(lte::max_block_size) + 4> coded;
    const int stream_bytes = lte::packed_stream_bytes(d_info_bits);
    for (int stream = 0; stream < lte::stream_count; ++stream) {
        std::int8_t* out = &coded[stream * lte::stream_length(d_info_bits)];
        for (int i = 0; i < stream_bytes; ++i)
            std::memcpy(out + 8 * i, byte_signs[*codeword++].data(), 8);
    }
    // As bytes, +1 and -1 differ in all bits but the lowest, so this is their product.
    std::transform(coded.begin(), coded.begin() + d_bits, d_signs.begin(), coded.begin(),
                   [](std::int8_t a, std::int8_t b) { return a ^ b ^ 1; });
    transpose<false>(coded.data(), planes, [](int, int) {});
    for (int bit = d_bits; bit < static_cast<int>(d_signs.size()); ++bit)
        planes[offset_of(bit)] = d_signs[bit];
}

void LayerMap::gather(const float* planes, float scale, float* coded) const
{
    // A few rows at a time, while they are in the nearest cache.
    transpose<true>(planes, coded, [&](int first, int count) {
        if (count == 1)
            coded[first] *= scale * d_signs[first];
        else
            kernels::apply_signs(coded + first, &d_signs[first], scale, count);
    });
}

void LayerMap::scatter(float* coded, float scale, float* planes) const
{
    kernels::apply_signs(coded, d_signs.data(), scale, d_bits);
    transpose<false>(coded, planes, [](int, int) {});
    for (int bit = d_bits; bit < static_cast<int>(d_signs.size()); ++bit)
        planes[offset_of(bit)] = scale * d_signs[bit];
}

} // namespace gr::rateless
