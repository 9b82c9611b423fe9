// SPDX-License-Identifier: GPL-3.0-or-later
#include "layer_map.h"

#include "planes.h"
#include "random.h"

#include <gnuradio/rateless/lte/sizes.h>

#include <numeric>

namespace gr::rateless {

namespace {

/// Steps near the golden section of the circle spread any run of the trellis evenly over all
/// symbols, so that a weak piece or a missing part of a block harms no one stretch of it.
int interleaver_step(int slots, int layer)
{
    int step = slots * 618 / 1000;
    for (int found = 0;; ++step)
        if (std::gcd(step, slots) == 1 && found++ == layer % 8)
            return step;
}

} // namespace

LayerMap::LayerMap(const Code& code, int layer) : d_info_bits(code.info_bits())
{
    const int symbols = code.block_symbols();
    const int slots = 2 * code.folds() * symbols;
    std::vector<std::int8_t> scrambler(slots);
    Sequence(Sequence::scrambler, layer).signs(slots, scrambler.data());

    const int step = interleaver_step(slots, layer);
    auto slot = static_cast<int>(Sequence(Sequence::interleaver, layer).word(0) % slots);
    d_places.resize(slots);
    d_signs.resize(slots);
    for (int bit = 0; bit < slots; ++bit, slot = (slot + step) % slots) {
        const int piece = slot / 2 / symbols;
        d_places[bit] = (2 * piece + slot % 2) * padded(symbols) + slot / 2 % symbols;
        d_signs[bit] = scrambler[slot];
    }
}

void LayerMap::modulate(const std::uint8_t* codeword, std::int8_t* planes) const
{
    const std::uint16_t* place = d_places.data();
    const std::int8_t* sign = d_signs.data();
    const auto put = [&](unsigned byte, int count) {
        for (int i = 0; i < count; ++i) // -2 turns +1 into -1, and -1 into +1
            planes[place[i]] = static_cast<std::int8_t>(sign[i] ^ (-2 * (byte >> (7 - i) & 1)));
        place += count;
        sign += count;
    };
    for (int stream = 0; stream < lte::stream_count; ++stream) {
        for (int bytes = d_info_bits / 8; bytes > 0; --bytes)
            put(*codeword++, 8);
        put(*codeword++, lte::tail_length);
    }
    while (place != d_places.data() + d_places.size())
        put(0, 1);
}

void LayerMap::gather(const float* planes, float scale, float* coded) const
{
    const int count = lte::codeword_length(d_info_bits);
#pragma omp simd
    for (int bit = 0; bit < count; ++bit)
        coded[bit] = planes[d_places[bit]] * (scale * d_signs[bit]);
}

void LayerMap::scatter(const float* coded, float* planes) const
{
    const int count = lte::codeword_length(d_info_bits);
    for (int bit = 0; bit < count; ++bit)
        planes[d_places[bit]] = coded[bit] * d_signs[bit];
}

} // namespace gr::rateless
