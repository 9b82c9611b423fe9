// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform.h"

#include <algorithm>
#include <vector>

namespace gr::rateless::modem {

const Sample* chips_from(int first)
{
    // One period and a frame more, so that no frame wraps around.
    static const auto table = [] {
        unsigned state = 0x1FFF; // x^13 + x^12 + x^11 + x^8 + 1
        const auto next = [&state] {
            const unsigned bit = ((state >> 12) ^ (state >> 11) ^ (state >> 10) ^ (state >> 7)) & 1;
            state = (state << 1 | bit) & 0x1FFF;
            return std::sqrt(0.5F) * (bit != 0 ? -1.0F : 1.0F);
        };
        std::vector<Sample> values(chip_period + used_carriers);
        for (Sample& value : values) {
            value.real(next());
            value.imag(next());
        }
        return values;
    }();
    return &table[first % chip_period];
}

Carriers Preamble::carriers() const
{
    Carriers carriers{};
    const Sample* source = chips_from(first_chip);
    std::copy_n(source, edge_carrier, carriers.begin());
    std::copy_n(source + edge_carrier, edge_carrier, carriers.begin() + edge_carrier + 1);
    return carriers;
}

} // namespace gr::rateless::modem
