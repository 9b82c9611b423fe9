// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform.h"

#include <algorithm>
#include <vector>

namespace gr::rateless::modem {
namespace {

// The frame made of the 200 chips from here peaks only 6.2 dB above its mean.
constexpr int preamble_chip = 612;

// One period and a frame more, so that no frame wraps around.
const std::vector<Sample>& chips()
{
    static const auto table = [] {
        unsigned state = 0x1FFF; // x^13 + x^12 + x^11 + x^8 + 1
        const auto next = [&state] {
            const unsigned bit = ((state >> 12) ^ (state >> 11) ^ (state >> 10) ^ (state >> 7)) & 1;
            state = (state << 1 | bit) & 0x1FFF;
            return std::sqrt(0.5F) * (bit != 0 ? -1.0F : 1.0F);
        };
        std::vector<Sample> values(chip_period + frame_chips);
        for (Sample& value : values) {
            value.real(next());
            value.imag(next());
        }
        return values;
    }();
    return table;
}

} // namespace

const std::array<std::uint8_t, frame_symbols>& data_carriers(int frame)
{
    static const auto table = [] {
        std::array<std::array<std::uint8_t, frame_symbols>, group_frames> lists{};
        for (int phase = 0; phase < group_frames; ++phase) {
            int pilot = 0;
            int count = 0;
            for (int carrier = 0; carrier < carrier_count; ++carrier) {
                if (pilot < frame_pilots && carrier == tooth_carrier(pilot_tooth(phase, pilot)))
                    ++pilot;
                else if (carrier != edge_carrier)
                    lists[phase][count++] = carrier;
            }
        }
        return lists;
    }();
    return table[frame % group_frames];
}

const Carriers& preamble_carriers()
{
    static const auto table = [] {
        Carriers carriers{};
        const Sample* source = &chips()[preamble_chip];
        std::copy_n(source, edge_carrier, carriers.begin());
        std::copy_n(source + edge_carrier, edge_carrier, carriers.begin() + edge_carrier + 1);
        return carriers;
    }();
    return table;
}

const Sample* Scrambler::pilots(int frame) const
{
    return &chips()[(frame * frame_chips + (frame >= payload_frame ? salt : 0)) % chip_period];
}

} // namespace gr::rateless::modem
