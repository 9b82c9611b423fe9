// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_builder.h"

#include "modem/format/dsp.h"

#include <stdexcept>
#include <string>

namespace gr::rateless::modem {
namespace {

// Far above the link's unit power, and low enough that no sum in the modulator overflows.
constexpr float max_symbol_power = 1e12F;

// What the last run's count may still add to the header, unchecked.
constexpr std::size_t run_growth_bytes = 4;

constexpr std::uint32_t least_bulk_symbols = 1000;

} // namespace

BurstBuilder::BurstBuilder(int link_id, int max_symbols) : d_max_symbols(max_symbols)
{
    d_burst.header.link_id = checked_link_id(link_id);
    if (max_symbols < 1 || max_symbols > max_burst_symbols)
        throw std::invalid_argument("max_symbols " + std::to_string(max_symbols) +
                                    " is not from 1 to " + std::to_string(max_burst_symbols));
}

bool BurstBuilder::fits(const Packet& packet) const
{
    const auto& packets = d_burst.header.packets;
    if (packets.empty())
        return true;
    const std::size_t count = packets.size();
    if (packet.session != packets[0].session || count == max_burst_packets ||
        d_burst.symbols.size() + packet.length > static_cast<std::size_t>(d_max_symbols))
        return false;
    if (count > 1 && in_one_run(packets[count - 2], packets[count - 1], packet))
        return true;
    Header trial = d_burst.header;
    trial.packets.push_back(packet);
    return pack(trial).size() + run_growth_bytes + 1 + max_feedback_bytes <= max_header_bytes;
}

void BurstBuilder::open(const Packet& packet)
{
    d_closed = d_closed || !fits(packet);
    if (d_closed)
        return;
    if (packet.length > least_bulk_symbols) // growing step by step would copy it all again
        d_burst.symbols.reserve(d_max_symbols);
    d_burst.header.packets.push_back(packet);
    d_missing = static_cast<int>(packet.length);
}

void BurstBuilder::append(const Sample* symbols, int count)
{
    const std::size_t first = d_burst.symbols.size();
    d_burst.symbols.insert(d_burst.symbols.end(), symbols, symbols + count);
    if (!(energy(symbols, count) < max_symbol_power)) {
        for (std::size_t i = first; i < d_burst.symbols.size(); ++i) {
            if (!(std::norm(d_burst.symbols[i]) < max_symbol_power))
                d_burst.symbols[i] = 0;
        }
    }
    d_missing -= count;
    const bool full = d_burst.symbols.size() >= static_cast<std::size_t>(d_max_symbols);
    d_closed = d_missing == 0 && (full || d_burst.header.packets.back().last != 0);
}

void BurstBuilder::abandon()
{
    if (d_missing == 0)
        return;
    d_burst.header.packets.pop_back();
    d_burst.symbols.resize(d_burst.header.payload_symbols());
    d_missing = 0;
}

void BurstBuilder::close()
{
    abandon();
    d_closed = !empty();
}

Burst BurstBuilder::take()
{
    Burst burst;
    burst.header.link_id = d_burst.header.link_id;
    if (d_closed)
        std::swap(burst, d_burst);
    d_closed = false;
    return burst;
}

} // namespace gr::rateless::modem
