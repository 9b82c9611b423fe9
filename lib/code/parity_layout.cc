// SPDX-License-Identifier: GPL-3.0-or-later
#include "parity_layout.h"

#include <numeric>

namespace gr::rateless {

ParityLayout::ParityLayout(const Code& code)
    : d_layers(code.layers()), d_columns(code.columns()), d_designed_rows(code.designed_rows()),
      d_block_symbols(code.block_symbols()),
      d_layer_symbols(code.extra_parity() * code.info_bits()),
      d_blocks((d_layers * d_layer_symbols + d_block_symbols - 1) / d_block_symbols),
      d_stride(code.info_bits() * 377 / 610)
{
    // Steps of the golden ratio spread the bits evenly over the trellis, wherever sending stops.
    while (d_blocks > 0 && std::gcd(d_stride, code.info_bits()) != 1)
        ++d_stride;
}

std::optional<int> ParityLayout::place(std::uint64_t index) const
{
    if (index < static_cast<std::uint64_t>(d_designed_rows))
        return std::nullopt;
    const auto place = static_cast<int>((index - d_designed_rows) % (d_blocks + d_columns));
    return place < d_blocks ? std::optional(place) : std::nullopt;
}

} // namespace gr::rateless
