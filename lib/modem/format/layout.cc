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

std::uint16_t key_of(unsigned place)
{
    return place * key_step % key_count;
}

// A counting sort of one frame.
CarrierList in_order_of(const std::vector<std::uint16_t>& keys)
{
    std::array<std::uint8_t, key_count + 1> ranks{};
    for (const std::uint16_t key : keys)
        ++ranks[key + 1];
    std::partial_sum(ranks.begin(), ranks.end(), ranks.begin());
    CarrierList order{};
    for (std::size_t symbol = 0; symbol < keys.size(); ++symbol)
        order[ranks[keys[symbol]]++] = symbol;
    return order;
}

// For each place at which such a frame may start; the keys repeat after that many.
std::vector<CarrierList> orders_within_packet(int width)
{
    std::vector<CarrierList> orders;
    std::vector<std::uint16_t> keys(width);
    for (unsigned first = 0; first < key_count; ++first) {
        for (int i = 0; i < width; ++i)
            keys[i] = key_of(first + i);
        orders.push_back(in_order_of(keys));
    }
    return orders;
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

std::vector<std::uint8_t> payload_order(const std::vector<Packet>& packets, FrameShape shape)
{
    static const auto dense = orders_within_packet(used_carriers - dense_pilots);
    static const auto sparse = orders_within_packet(used_carriers - sparse_pilots);
    const auto& orders = shape.pilots == dense_pilots ? dense : sparse;
    const std::size_t width = shape.symbols();
    std::vector<std::uint8_t> order;
    std::vector<std::uint16_t> keys; // of a frame that several packets share
    const auto append = [&](const CarrierList& list) {
        order.insert(order.end(), list.begin(), list.begin() + width);
    };
    const auto add = [&](unsigned place, std::size_t count) {
        for (const std::size_t end = place + count; place < end;) {
            if (keys.empty() && place + width <= end) {
                append(orders[place % key_count]);
                place += width;
                continue;
            }
            keys.push_back(key_of(place++));
            if (keys.size() == width) {
                append(in_order_of(keys));
                keys.clear();
            }
        }
    };
    for (const Packet& packet : packets)
        add(packet.offset, packet.length);
    add(0, (width - keys.size()) % width);
    return order;
}

} // namespace gr::rateless::modem
