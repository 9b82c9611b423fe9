// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_stream.h"

#include "blocks/burst_tags.h"

#include <algorithm>
#include <stdexcept>

namespace gr::rateless::link {
namespace {

/// Reaches the protected tag functions, the only ones that are the same in every GNU Radio 3.10.
struct TagAccess : gr::block {
    static std::map<std::size_t, TagSet> by_position(gr::block& block, std::size_t count)
    {
        using Get = void (gr::block::*)(TagSet&, unsigned, std::uint64_t, std::uint64_t);
        TagSet tags;
        (block.*static_cast<Get>(&TagAccess::get_tags_in_window))(tags, 0, 0, count);
        std::map<std::size_t, TagSet> found;
        for (const gr::tag_t& tag : tags)
            found[tag.offset - block.nitems_read(0)].push_back(tag);
        return found;
    }

    static void add(gr::block& block, std::size_t position, const pmt::pmt_t& key,
                    const pmt::pmt_t& value)
    {
        using Add = void (gr::block::*)(unsigned, const gr::tag_t&);
        gr::tag_t tag;
        tag.offset = block.nitems_written(0) + position;
        tag.key = key;
        tag.value = value;
        (block.*static_cast<Add>(&TagAccess::add_item_tag))(0, tag);
    }
};

const burst_tags::Names& names()
{
    static const burst_tags::Names all;
    return all;
}

/// Null if there is no such tag.
pmt::pmt_t find(const TagSet& tags, const pmt::pmt_t& key)
{
    const auto has_key = [&](const gr::tag_t& tag) { return pmt::eq(tag.key, key); };
    const auto found = std::find_if(tags.rbegin(), tags.rend(), has_key);
    return found == tags.rend() ? nullptr : found->value;
}

bool holds_real(const pmt::pmt_t& value)
{
    return value && (pmt::is_integer(value) || pmt::is_real(value));
}

bool holds_number(const pmt::pmt_t& value)
{
    return value && pmt::is_number(value) && !pmt::is_uint64(value);
}

/// 0 unless the tag holds a whole number.
long length_of(const TagSet& tags)
{
    const pmt::pmt_t value = find(tags, names().packet_len);
    if (value && pmt::is_uint64(value))
        return static_cast<long>(pmt::to_uint64(value));
    return value && pmt::is_integer(value) ? pmt::to_long(value) : 0;
}

std::optional<modem::Packet> header_of(const TagSet& tags)
{
    const pmt::pmt_t value = find(tags, names().block_header);
    if (!value || !pmt::is_u32vector(value) || pmt::length(value) != burst_tags::header_fields)
        return std::nullopt;
    const std::vector<std::uint32_t> f = pmt::u32vector_elements(value);
    const auto length = static_cast<std::uint32_t>(length_of(tags));
    return modem::Packet{f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], f[8], length};
}

void require(bool condition, const char* complaint)
{
    if (!condition)
        throw std::invalid_argument(complaint);
}

LoadedPacket empty_packet(const TagSet& tags)
{
    require(length_of(tags) > 0 && length_of(tags) <= max_packet_symbols,
            "a packet needs a packet_len tag that is a whole number from 1 to 16383");
    const auto header = header_of(tags);
    if (!header)
        throw std::invalid_argument("the block_header tag must be a u32vector of 9 numbers");
    LoadedPacket packet;
    packet.header = *header;
    packet.symbols.reserve(header->length);
    if (const auto gain = find(tags, names().gain)) {
        require(holds_number(gain), "the gain tag must be a number");
        packet.gain = pmt::to_complex(gain);
    }
    if (const auto noise_var = find(tags, names().noise_var)) {
        require(holds_real(noise_var), "the noise_var tag must be a real number");
        packet.noise_var = pmt::to_double(noise_var);
    }
    if (const auto weights = find(tags, names().weights)) {
        require(pmt::is_c32vector(weights), "the weights tag must be a c32vector");
        packet.weights = pmt::c32vector_elements(weights);
    }
    if (const auto gains = find(tags, names().gains)) {
        require(pmt::is_f32vector(gains) && pmt::length(gains) == header->length,
                "the gains tag must be an f32vector as long as its packet");
        packet.gains = pmt::f32vector_elements(gains);
        require(std::all_of(packet.gains.begin(), packet.gains.end(),
                            [](float gain) { return gain >= 0 && gain <= 1; }),
                "the gains tag must hold numbers from 0 to 1");
    }
    if (const auto advice = find(tags, names().advice); advice && pmt::is_integer(advice))
        packet.advice = pmt::to_long(advice) & 0xFFFF;
    return packet;
}

} // namespace

void PacketWriter::queue(Run run)
{
    d_pending += run.symbols();
    std::move(run.packets.begin(), run.packets.end(), std::back_inserter(d_packets));
}

bool PacketWriter::wants_more(std::size_t room) const
{
    return d_packets.empty() || d_pending < room + d_packets.back().symbols.size();
}

void PacketWriter::mark_last()
{
    if (!d_packets.empty())
        d_packets.back().header.last = 1;
}

std::size_t PacketWriter::write(gr::block& block, Symbol* out, std::size_t room)
{
    std::size_t done = 0;
    while (done < room && !d_packets.empty()) {
        const LoadedPacket& packet = d_packets.front();
        if (d_written == 0) {
            const auto tag = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
                TagAccess::add(block, done, key, value);
            };
            tag(names().packet_len, pmt::from_long(packet.header.length));
            tag(names().block_header, burst_tags::to_block_header(packet.header));
            if (packet.weights)
                tag(names().weights, pmt::init_c32vector(packet.weights->size(), *packet.weights));
            if (packet.advice != 0)
                tag(names().advice, pmt::from_long(packet.advice));
        }
        const std::size_t count = std::min(room - done, packet.symbols.size() - d_written);
        std::copy_n(&packet.symbols[d_written], count, out + done);
        done += count;
        d_written += count;
        if (d_written == packet.symbols.size()) {
            d_packets.pop_front();
            d_written = 0;
        }
    }
    d_pending -= done;
    return done;
}

std::pair<std::vector<Run>, std::vector<std::string>>
PacketReader::read(gr::block& block, const Symbol* in, std::size_t count, std::size_t skip)
{
    std::vector<Run> runs;
    std::vector<std::string> refusals;
    std::size_t position = skip;
    const auto fill_to = [&](std::size_t end) {
        if (d_packet) {
            std::vector<Symbol>& symbols = d_packet->symbols;
            const auto taken = std::min(end - position, d_packet->header.length - symbols.size());
            symbols.insert(symbols.end(), in + position, in + position + taken);
            if (symbols.size() == d_packet->header.length) {
                gather(runs, std::move(*d_packet));
                d_packet.reset();
            }
        }
        position = end;
    };
    for (const auto& [start, tags] : TagAccess::by_position(block, count)) {
        if (start < skip || !find(tags, names().block_header))
            continue;
        fill_to(start);
        if (d_packet)
            refusals.emplace_back("a packet was cut short by the next one");
        d_packet.reset();
        try {
            d_packet = empty_packet(tags);
        } catch (const std::invalid_argument& error) {
            refusals.emplace_back(error.what());
        }
    }
    fill_to(count);
    return {std::move(runs), std::move(refusals)};
}

std::vector<TagRelay::Mark> TagRelay::scan(gr::block& block, std::size_t count)
{
    d_tags = TagAccess::by_position(block, count);
    std::vector<Mark> marks;
    for (const auto& [position, tags] : d_tags) {
        const auto header = header_of(tags);
        const long length = find(tags, names().packet_len) ? std::max(1L, length_of(tags)) : 0;
        marks.push_back({static_cast<long>(position), length, header ? header->offset + length : 0,
                         !header || header->last != 0});
    }
    return marks;
}

void TagRelay::copy(gr::block& block, std::size_t from, std::size_t to)
{
    for (const gr::tag_t& tag : d_tags[from])
        TagAccess::add(block, to, tag.key, tag.value);
}

void TagRelay::relabel(gr::block& block, std::size_t from, std::size_t to,
                       std::complex<double> gain, double noise_var)
{
    // After another channel the two combine, and its gains for each symbol no longer hold.
    TagSet& tags = d_tags[from];
    if (const auto earlier = find(tags, names().noise_var); holds_real(earlier))
        noise_var += std::norm(gain) * pmt::to_double(earlier);
    if (const auto earlier = find(tags, names().gain); holds_number(earlier))
        gain *= pmt::to_complex(earlier);
    const auto is_outdated = [](const gr::tag_t& tag) {
        return pmt::eq(tag.key, names().gain) || pmt::eq(tag.key, names().noise_var) ||
               pmt::eq(tag.key, names().gains);
    };
    tags.erase(std::remove_if(tags.begin(), tags.end(), is_outdated), tags.end());
    copy(block, from, to);
    TagAccess::add(block, to, names().gain, pmt::from_complex(gain));
    TagAccess::add(block, to, names().noise_var, pmt::from_double(noise_var));
}

} // namespace gr::rateless::link
