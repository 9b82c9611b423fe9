// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rateless/code.h>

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

    /// The reverse of gather(). The few places that hold no coded bit are left alone.
    void scatter(const float* coded, float* planes) const;

private:
    int d_info_bits;
    // The coded bits in order, and then the zeros that fill the last piece.
    std::vector<std::uint16_t> d_places;
    std::vector<std::int8_t> d_signs;
};

} // namespace gr::rateless
