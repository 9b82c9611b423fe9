// SPDX-License-Identifier: GPL-3.0-or-later
#include "part_ledger.h"

#include <algorithm>
#include <cmath>

namespace gr::rateless::link {
namespace {

/// Past these a lost part is no dearer than a new one.
constexpr std::uint32_t repeatable_parts = 1024;
constexpr double min_snr = 1e-6;

} // namespace

void PartLedger::note(const PacketReport& packet)
{
    const auto [block, offset, length, snr, bits] = packet;
    const std::uint32_t first_part = block * d_per_block;
    const double share = static_cast<double>(length) / d_block_symbols;
    blocks += share;
    capacity += share * bits;
    energy += share * snr;

    const auto part_at = [&](double symbol) -> std::uint32_t {
        return first_part + std::lround(symbol * d_per_block / d_block_symbols);
    };
    const std::uint32_t stop = part_at(offset + length);
    if (stop >= next_part) {
        next_part = stop;
        latest_snr = snr;
    }
    const std::size_t tracked = std::min(stop, repeatable_parts);
    d_snrs.resize(std::max(tracked, d_snrs.size()));
    for (std::size_t part = part_at(offset); part < tracked; ++part)
        d_snrs[part] += std::max(snr, min_snr);
}

std::vector<PartLedger::Span> PartLedger::repeats(std::size_t opening, double faded,
                                                  std::size_t most) const
{
    std::vector<Span> spans;
    for (std::uint32_t part = 0; part < d_snrs.size(); ++part) {
        if (d_snrs[part] > 0 && (d_snrs[part] >= faded || part >= opening))
            continue;
        if (!spans.empty() && spans.back().second == part)
            ++spans.back().second;
        else if (spans.size() < most)
            spans.emplace_back(part, part + 1);
    }
    return spans;
}

} // namespace gr::rateless::link
