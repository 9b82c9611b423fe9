// SPDX-License-Identifier: GPL-3.0-or-later
#include "layout.h"

#include <algorithm>
#include <numeric>

namespace gr::rateless::modem {
namespace {

// Fibonacci numbers. Steps of the golden ratio spread any run of places evenly over the band.
constexpr unsigned key_step = 233;
constexpr unsigned key_count = 377;

using CarrierList = std::array<std::uint8_t, used_carriers>;

// A list for each first tooth.
std::vector<CarrierList> carriers_without(int pilots)
{
    const int step = comb_size / pilots;
    std::vector<CarrierList> lists(step);
    for (int first = 0; first < step; ++first) {
        int tooth = first;
        int count = 0;
        for (int carrier = 0; carrier < carrier_count; ++carrier) {
            if (tooth < comb_size && carrier == tooth_carrier(tooth))
                tooth += step;
            else if (carrier != edge_carrier)
                lists[first][count++] = carrier;
        }
    }
    return lists;
}

} // namespace

int Layout::start(int frame) const
{
    const int opening = std::min(frame, first_payload_frame());
    return opening * opening_frame_samples + (frame - opening) * payload.samples();
}

int Layout::first_symbol(int frame) const
{
    const int opening = std::min(frame, first_payload_frame());
    return (opening - size_frame()) * opening_symbols + (frame - opening) * payload.symbols();
}

int Layout::first_tooth(int frame) const
{
    return 7 * (frame - size_frame()) % shape(frame).group_frames();
}

const Sample* Layout::chips(int frame) const
{
    return chips_from((frame - size_frame()) * used_carriers +
                      (frame < first_payload_frame() ? 0 : salt));
}

const std::uint8_t* Layout::data_carriers(int frame) const
{
    static const auto dense = carriers_without(dense_pilots);
    static const auto sparse = carriers_without(sparse_pilots);
    return (shape(frame).pilots == dense_pilots ? dense : sparse)[first_tooth(frame)].data();
}

std::vector<int> payload_order(const std::vector<Packet>& packets, FrameShape shape)
{
    std::vector<std::uint16_t> keys;
    const auto add_keys = [&keys](unsigned first_place, std::size_t count) {
        unsigned key = first_place * key_step % key_count;
        for (; count > 0;
             --count, key += key + key_step < key_count ? key_step : key_step - key_count)
            keys.push_back(key);
    };
    for (const Packet& packet : packets)
        add_keys(packet.offset, packet.length);
    const int width = shape.symbols();
    const int total = width * shape.frames_for(static_cast<int>(keys.size()));
    add_keys(0, total - keys.size());

    std::vector<int> order(total);
    for (int first = 0; first < total; first += width) { // a counting sort of each frame
        std::array<std::uint8_t, key_count + 1> ranks{};
        for (int symbol = first; symbol < first + width; ++symbol)
            ++ranks[keys[symbol] + 1];
        std::partial_sum(ranks.begin(), ranks.end(), ranks.begin());
        for (int symbol = first; symbol < first + width; ++symbol)
            order[first + ranks[keys[symbol]]++] = symbol;
    }
    return order;
}

} // namespace gr::rateless::modem
