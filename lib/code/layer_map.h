// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rateless/code.h>

#include <array>

namespace gr::rateless {

/// One layer's interleaver and scrambler: where each coded bit lies among the layer's symbols,
/// and whether it is inverted. The symbols are laid out as Planes(folds, block_symbols).
class LayerMap
{
public:
    LayerMap(const Code& code, int layer);

    /// The one that `code` keeps for this layer.
    static const LayerMap& of(const Code& code, int layer) { return code.d_maps[layer]; }

    /// Writes +1 or -1 to both parts of every symbol, from lte::encode_packed's three streams.
    void modulate(const std::uint8_t* codeword, std::int8_t* planes) const;

    /// Reads one value for each coded bit, times `scale`, undoing the scrambler.
    void gather(const float* planes, float scale, float* coded) const;

    /// The reverse of gather(), which spoils `coded`. The few places that hold no coded bit get
    /// that of a zero.
    void scatter(float* coded, float scale, float* planes) const;

private:
    // A block interleaver. Successive Fibonacci numbers spread any run of the trellis evenly over
    // the symbols, so a weak piece or a missing part of a block harms no one stretch of it.
    static constexpr int columns = 89;
    static constexpr int column_step = 55;

    // A column's bits take turns as real and imaginary parts. So each column is two strands of
    // neighbouring values in the planes, and the coded bits are those strands side by side.
    static constexpr int strands = 2 * columns;
    static constexpr int broken = -1; // a strand that goes on in another piece

    int slot_of(int bit) const;
    int offset_of(int bit) const;

    /// Calls on_written(first, count) for the coded bits that it has just written, and may write
    /// some of them again later.
    template <bool ToCoded, typename T, typename OnWritten>
    void transpose(const T* from, T* to, OnWritten on_written) const;

    int d_info_bits;
    int d_bits; // of a codeword
    int d_symbols;
    int d_first_slot;                       // of the first bit read
    std::array<int, columns> d_starts{};    // the bits read before each column
    std::vector<std::int8_t> d_signs;       // the scrambler, bit by bit, and for the spare places
    int d_tiled_rows;                       // of every strand that is whole; may be none
    std::array<int, strands> d_offsets{};   // of each strand in the planes
    std::vector<std::array<int, 2>> d_rest; // each of the other bits, and its offset
};

} // namespace gr::rateless
