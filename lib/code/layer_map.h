// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rateless/code.h>

#include <array>

namespace gr::rateless {

/// The size of either part of a unit-power QPSK symbol.
constexpr float qpsk_amplitude = 0.70710678F;

/// One layer's interleaver and scrambler: where each coded bit lies among the layer's symbols,
/// and whether it is inverted. The symbols are laid out as Planes(folds, block_symbols).
class LayerMap
{
public:
    LayerMap(const Code& code, int layer);

    /// The one that `code` keeps for this layer.
    static const LayerMap& of(const Code& code, int layer) { return code.d_maps[layer]; }

    /// Writes +amplitude or -amplitude to both parts of every symbol, from lte::encode_packed's
    /// three streams.
    void modulate(const std::uint8_t* codeword, float amplitude, float* planes) const;

    /// Reads one value for each coded bit, times `scale`, undoing the scrambler.
    void gather(const float* planes, float scale, float* coded) const;

    /// The reverse of gather(). The few places that hold no coded bit get that of a zero.
    void scatter(const float* coded, float scale, float* planes) const;

private:
    // A block interleaver. Successive Fibonacci numbers spread any run of the trellis evenly over
    // the symbols, so a weak piece or a missing part of a block harms no one stretch of it.
    static constexpr int columns = 89;
    static constexpr int column_step = 55;

    /// Copies between the order of the coded bits and that in which the interleaver reads them.
    template <bool ToCoded>
    void transpose(const float* from, float* to) const;

    int d_info_bits;
    int d_folds;
    int d_symbols;
    int d_first_slot;                  // of the first bit read
    std::array<int, columns> d_starts; // the bits read before each column
    std::vector<std::int8_t> d_signs;  // the scrambler, slot by slot
};

} // namespace gr::rateless
