// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"

namespace gr::rateless::modem {

/// The bits that a frame of the header holds. The first rate goes with the long preamble.
constexpr std::array<int, 4> header_rates{24, 48, 96, 192};

/// The form of burst that a receiver asks for. The default is the safe one, and its number is 0.
struct Advice {
    int header_rate = 0;                      ///< an index in header_rates
    int prefix = payload_prefixes.size() - 1; ///< an index in payload_prefixes
    bool sparse = false;

    FrameShape shape() const
    {
        return {payload_prefixes[prefix], sparse ? sparse_pilots : dense_pilots};
    }

    unsigned number() const { return header_rate | (3 - prefix) << 2 | (sparse ? 16 : 0); }

    /// Bits that this version does not know are ignored.
    static Advice from_number(unsigned number)
    {
        return {static_cast<int>(number & 3), 3 - static_cast<int>(number >> 2 & 3),
                (number & 16) != 0};
    }
};

} // namespace gr::rateless::modem
