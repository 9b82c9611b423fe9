// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_plan.h"

namespace gr::rateless::link {
namespace {

// The most that one run adds to a header: the end of a block, whole blocks, and the start of one.
constexpr std::size_t max_run_bytes = 48;

} // namespace

void BurstPlan::add(const Code& code, const modem::Packet& header, std::uint32_t first_part,
                    std::uint32_t parts)
{
    const auto packets = plan_packets(code, header, first_part, parts);
    d_header.packets.insert(d_header.packets.end(), packets.begin(), packets.end());
}

std::size_t BurstPlan::room() const
{
    const std::size_t bytes = pack(d_header).size() + 1 + modem::max_feedback_bytes;
    if (bytes + max_run_bytes > modem::max_header_bytes)
        return 0;
    return modem::max_burst_packets - std::min(modem::max_burst_packets, d_header.packets.size());
}

modem::BurstForm BurstPlan::form(std::size_t control_bytes, unsigned advice) const
{
    modem::Header header = d_header;
    header.feedback = modem::Bytes(control_bytes);
    return modem::choose_form(std::move(header), advice);
}

} // namespace gr::rateless::link
