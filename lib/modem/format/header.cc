// SPDX-License-Identifier: GPL-3.0-or-later
#include "header.h"

#include "bits.h"

#include <algorithm>
#include <stdexcept>
#include <string>
#include <tuple>

namespace gr::rateless::modem {
namespace {

constexpr int version_bits = 4;
constexpr int link_id_bits = 16;
constexpr std::size_t format_1_max_packets = 512;

// The fields that open a run, in the order sent.
constexpr std::uint32_t Packet::*run_fields[] = {
    &Packet::sequence, &Packet::oldest, &Packet::message, &Packet::variant,
    &Packet::index,    &Packet::offset, &Packet::length};

// The packet that continues a run: the next part of the same block, or else the next block.
Packet successor(Packet packet, bool same_block)
{
    ++packet.sequence;
    if (same_block)
        packet.offset += packet.length;
    else
        ++packet.index;
    return packet;
}

// A run's first packet is sent as its difference from this.
Packet expected_after(const Packet& previous)
{
    Packet expected = successor(previous, false);
    expected.offset = 0;
    return expected;
}

std::size_t run_length(const std::vector<Packet>& packets, std::size_t first, bool same_block)
{
    std::size_t end = first + 1;
    while (end < packets.size() && packets[end] == successor(packets[end - 1], same_block))
        ++end;
    return end - first;
}

void write_shape(BitWriter& out, FrameShape shape)
{
    const auto* prefix = std::find(payload_prefixes.begin(), payload_prefixes.end(), shape.prefix);
    out.field(prefix - payload_prefixes.begin(), 2);
    out.field(shape.pilots == sparse_pilots ? 1 : 0, 1);
}

FrameShape read_shape(BitReader& in)
{
    const int prefix = payload_prefixes[in.field(2)];
    return {prefix, in.field(1) != 0 ? sparse_pilots : dense_pilots};
}

void write_packets(BitWriter& out, std::vector<Packet> packets)
{
    out.field(packets[0].session, 32);
    out.field(packets.back().last, 1);
    packets.back().last = 0;
    Packet expected;
    for (std::size_t first = 0; first < packets.size();) {
        const bool new_code = packets[first].fingerprint != expected.fingerprint;
        out.field(new_code ? 1 : 0, 1);
        if (new_code)
            out.field(packets[first].fingerprint, 32);
        const bool same_block = run_length(packets, first, true) > 1;
        const std::size_t count = run_length(packets, first, same_block);
        for (const auto field : run_fields)
            out.difference(packets[first].*field, expected.*field);
        out.field(same_block ? 1 : 0, 1);
        out.number(count - 1);
        first += count;
        out.field(first < packets.size() ? 1 : 0, 1);
        expected = expected_after(packets[first - 1]);
    }
}

// `packet` is the expected one, and becomes that of the next run.
bool read_run(BitReader& in, Packet& packet, std::vector<Packet>& packets, std::uint64_t limit)
{
    for (const auto field : run_fields)
        packet.*field = in.difference(packet.*field);
    const bool same_block = in.field(1) != 0;
    const std::uint64_t count = std::uint64_t{in.number()} + 1;
    if (!in.good() || count > limit - packets.size())
        return false;
    for (std::uint64_t i = 0; i < count; ++i, packet = successor(packet, same_block)) {
        if (!packet.in_range())
            return false;
        packets.push_back(packet);
    }
    packet = expected_after(packets.back());
    return true;
}

bool read_packets(BitReader& in, Header& header)
{
    header.shape = read_shape(in);
    Packet packet;
    packet.session = in.field(32);
    const std::uint32_t last = in.field(1);
    do {
        if (in.field(1) != 0)
            packet.fingerprint = in.field(32);
        if (!read_run(in, packet, header.packets, max_burst_packets))
            return false;
    } while (in.field(1) != 0);
    header.packets.back().last = last;
    return true;
}

bool read_format_1_packets(BitReader& in, Header& header)
{
    Packet packet;
    packet.fingerprint = in.field(32);
    packet.session = in.field(32);
    const std::uint32_t last = in.field(1);
    const std::uint64_t total = std::uint64_t{in.number()} + 1;
    while (header.packets.size() < total) {
        if (total > format_1_max_packets || !read_run(in, packet, header.packets, total))
            return false;
    }
    header.packets.back().last = last;
    return true;
}

} // namespace

bool Packet::in_range() const
{
    return message - oldest < 256 && variant < 16 && index < 1U << 16 && offset < 1U << 14 &&
           last < 2 && length > 0 && length < 1U << 14;
}

bool Packet::operator==(const Packet& other) const
{
    const auto fields = [](const Packet& p) {
        return std::tie(p.fingerprint, p.session, p.sequence, p.oldest, p.message, p.variant,
                        p.index, p.offset, p.last, p.length);
    };
    return fields(*this) == fields(other);
}

int Header::payload_symbols() const
{
    int total = 0;
    for (const Packet& packet : packets)
        total += static_cast<int>(packet.length);
    return total;
}

int checked_link_id(int link_id)
{
    if (link_id < 0 || link_id > max_link_id)
        throw std::invalid_argument("link_id " + std::to_string(link_id) + " is not from 0 to " +
                                    std::to_string(max_link_id));
    return link_id;
}

bool in_one_run(const Packet& first, const Packet& second, const Packet& third)
{
    const bool same_block = first.index == second.index;
    return second == successor(first, same_block) && third == successor(second, same_block);
}

Bytes pack(const Header& header)
{
    BitWriter out;
    out.field(format_version, version_bits);
    out.field(header.feedback ? 1 : 0, 1);
    out.field(header.packets.empty() ? 0 : 1, 1);
    out.field(header.link_id, link_id_bits);
    if (header.feedback) {
        out.field(header.feedback->size(), 8);
        for (const std::uint8_t byte : *header.feedback)
            out.field(byte, 8);
    }
    if (!header.packets.empty()) {
        write_shape(out, header.shape);
        write_packets(out, header.packets);
    }
    return out.bytes();
}

unsigned version_of(const Bytes& packed)
{
    return BitReader(packed).field(version_bits);
}

std::optional<Header> parse(const Bytes& packed)
{
    BitReader in(packed);
    const unsigned version = in.field(version_bits);
    if (version != format_version && version != 1)
        return std::nullopt;
    const bool has_feedback = in.field(1) != 0;
    const bool has_packets = in.field(1) != 0;
    const auto link_id = static_cast<int>(in.field(link_id_bits));
    Bytes feedback(has_feedback ? in.field(8) : 0);
    for (std::uint8_t& byte : feedback)
        byte = in.field(8);
    Header header{link_id, has_feedback ? std::optional(feedback) : std::nullopt, {}};
    if (has_packets && !(version == 1 ? read_format_1_packets : read_packets)(in, header))
        return std::nullopt;
    if (!in.good() || header.payload_symbols() > max_burst_symbols)
        return std::nullopt;
    return header;
}

} // namespace gr::rateless::modem
