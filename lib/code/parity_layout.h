// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "random.h"

#include <gnuradio/rateless/code.h>

#include <optional>

namespace gr::rateless {

/// Which blocks carry fresh parity, and which bits. Such a block is plain QPSK. The layers take
/// turns symbol by symbol, and each symbol holds one parity bit of each of a layer's two trellises.
class ParityLayout
{
public:
    explicit ParityLayout(const Code& code);

    /// Past the designed rows, each round is this many parity blocks and then columns() rows.
    int blocks() const { return d_blocks; }

    /// The place of block `index` among its round's parity blocks, if it is one.
    std::optional<int> place(std::uint64_t index) const;

    /// The symbols of one layer: K for each polynomial.
    int layer_symbols() const { return d_layer_symbols; }

    /// Symbol `turn` of a layer belongs to trellis step `turn` times this, modulo K.
    int stride() const { return d_stride; }

    struct Slot {
        int layer;
        int turn; ///< which of that layer's symbols
        std::uint64_t scrambler;

        int real_sign() const { return 1 - static_cast<int>(scrambler << 1 & 2); }
        int imaginary_sign() const { return 1 - static_cast<int>(scrambler & 2); }
    };

    /// Calls visit(n, slot) for symbols begin to end of the parity block at `place`.
    template <typename Visit>
    void for_each(int place, int begin, int end, Visit visit) const
    {
        const Sequence order(Sequence::parity_order, 0);
        const Sequence scrambler(Sequence::parity_scrambler, 0);
        for (int n = begin; n < end;) {
            int count = (place * d_block_symbols + n) % (d_layers * d_layer_symbols);
            const int turn = count / d_layers;
            auto layer = static_cast<int>((order.word(turn) % d_layers + count) % d_layers);
            std::uint64_t flips = scrambler.word(count / 32) >> (2 * (count % 32));
            do {
                visit(n++, Slot{layer, turn, flips});
                layer = layer + 1 == d_layers ? 0 : layer + 1;
                flips >>= 2;
            } while (++count < (turn + 1) * d_layers && count % 32 != 0 && n < end);
        }
    }

private:
    int d_layers;
    int d_columns;
    int d_designed_rows;
    int d_block_symbols;
    int d_layer_symbols;
    int d_blocks;
    int d_stride;
};

} // namespace gr::rateless
