// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/header.h"

#include <pmt/pmt.h>

// The link's stream tags, to and from the modem's description of a packet.
namespace gr::rateless::burst_tags {

struct Names {
    const pmt::pmt_t packet_len = pmt::intern("packet_len");
    const pmt::pmt_t block_header = pmt::intern("block_header");
    const pmt::pmt_t gain = pmt::intern("gain");
    const pmt::pmt_t noise_var = pmt::intern("noise_var");
    const pmt::pmt_t gains = pmt::intern("gains");
    const pmt::pmt_t advice = pmt::intern("advice");
    const pmt::pmt_t weights = pmt::intern("weights");
    const pmt::pmt_t tx_sob = pmt::intern("tx_sob");
    const pmt::pmt_t tx_eob = pmt::intern("tx_eob");
    const pmt::pmt_t feedback = pmt::intern("feedback");
    const pmt::pmt_t status = pmt::intern("status");
};

constexpr std::size_t header_fields = 9;

inline pmt::pmt_t to_block_header(const modem::Packet& p)
{
    const std::uint32_t fields[header_fields] = {p.fingerprint, p.session, p.sequence,
                                                 p.oldest,      p.message, p.variant,
                                                 p.index,       p.offset,  p.last};
    return pmt::init_u32vector(header_fields, fields);
}

/// Nothing unless both tags have the right type and values that a burst can carry.
inline std::optional<modem::Packet> to_packet(const pmt::pmt_t& packet_len,
                                              const pmt::pmt_t& block_header)
{
    if (!pmt::is_integer(packet_len) || !pmt::is_u32vector(block_header) ||
        pmt::length(block_header) != header_fields)
        return std::nullopt;
    const std::vector<std::uint32_t> f = pmt::u32vector_elements(block_header);
    const auto length = static_cast<std::uint32_t>(pmt::to_long(packet_len));
    const modem::Packet packet{f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], f[8], length};
    if (length != pmt::to_long(packet_len) || !packet.in_range())
        return std::nullopt;
    return packet;
}

} // namespace gr::rateless::burst_tags
