// SPDX-License-Identifier: GPL-3.0-or-later
#include "layer_map.h"

#include "planes.h"
#include "random.h"

#include <gnuradio/rateless/lte/sizes.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <functional>

namespace gr::rateless {

namespace {

constexpr auto byte_signs = [] {
    std::array<std::array<std::int8_t, 8>, 256> table{};
    for (int byte = 0; byte < 256; ++byte)
        for (int bit = 0; bit < 8; ++bit)
            table[byte][bit] = (byte >> (7 - bit) & 1) != 0 ? -1 : 1;
    return table;
}();

// A block interleaver. Successive Fibonacci numbers spread any run of the trellis evenly over the
// symbols, so a weak piece or a missing part of a block harms no one stretch of it; and so few
// columns keep both sides of the permutation in cache.
constexpr int interleaver_columns = 89;
constexpr int interleaver_step = 55;

} // namespace

LayerMap::LayerMap(const Code& code, int layer) : d_info_bits(code.info_bits())
{
    const int symbols = code.block_symbols();
    const int slots = 2 * code.folds() * symbols;
    std::vector<std::int8_t> scrambler(slots);
    Sequence(Sequence::scrambler, layer).signs(slots, scrambler.data());

    auto slot = static_cast<int>(Sequence(Sequence::interleaver, layer).word(0) % slots);
    d_places.resize(slots);
    d_signs.resize(slots);
    for (int i = 0; i < interleaver_columns; ++i)
        for (int bit = i * interleaver_step % interleaver_columns; bit < slots;
             bit += interleaver_columns, slot = (slot + 1) % slots) {
            const int piece = slot / 2 / symbols;
            d_places[bit] = (2 * piece + slot % 2) * padded(symbols) + slot / 2 % symbols;
            d_signs[bit] = scrambler[slot];
        }
}

void LayerMap::modulate(const std::uint8_t* codeword, std::int8_t* planes) const
{
    // Unpacked a byte at a time, each stream's spare four zeros giving way to the next stream.
    std::vector<std::int8_t> signs(d_signs.size() + 8, 1);
    const int stream_bytes = lte::packed_stream_bytes(d_info_bits);
    for (int stream = 0; stream < lte::stream_count; ++stream) {
        std::int8_t* out = &signs[stream * lte::stream_length(d_info_bits)];
        for (int i = 0; i < stream_bytes; ++i)
            std::memcpy(out + 8 * i, byte_signs[*codeword++].data(), 8);
    }
    std::int8_t* sign = signs.data();
    std::transform(d_signs.begin(), d_signs.end(), sign, sign, std::multiplies<std::int8_t>());
#pragma GCC unroll 8
    for (const std::uint16_t place : d_places)
        planes[place] = *sign++;
}

void LayerMap::gather(const float* planes, float scale, float* coded) const
{
    // Two passes, since only the second can be vectorised.
    const int count = lte::codeword_length(d_info_bits);
#pragma GCC unroll 8
    for (int bit = 0; bit < count; ++bit)
        coded[bit] = planes[d_places[bit]];
    const std::int8_t* signs = d_signs.data();
#pragma omp simd
    for (int bit = 0; bit < count; ++bit)
        coded[bit] *= scale * signs[bit];
}

void LayerMap::scatter(const float* coded, float* planes) const
{
    const int count = lte::codeword_length(d_info_bits);
    for (int bit = 0; bit < count; ++bit)
        planes[d_places[bit]] = coded[bit] * d_signs[bit];
}

} // namespace gr::rateless
