// SPDX-License-Identifier: GPL-3.0-or-later
#include "run.h"

#include "code/recycling.h"
#include "wide.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace gr::rateless::link {
namespace {

constexpr double max_snr = 1e10;
constexpr double max_gain = 1e18;
constexpr float min_error = 1e-6F;
constexpr std::uint32_t most_lost_within_run = 64;
constexpr std::size_t max_run_symbols = 1 << 17;
constexpr std::size_t blocks_at_once = 4;

RATELESS_IN_LOOP float error_of(float gain)
{
    return 1 - gain > min_error ? 1 - gain : min_error;
}

RATELESS_WIDE void describe_paths(const std::vector<float>& gains, float* parts, float* noise_vars)
{
    const float* in = gains.data();
#pragma omp simd
    for (std::size_t i = 0; i < gains.size(); ++i) {
        parts[2 * i] = in[i];
        parts[2 * i + 1] = 0;
        noise_vars[i] = in[i] * error_of(in[i]);
    }
}

/// An MMSE estimate of gain g has 1 + SNR = 1 / (1 - g).
RATELESS_WIDE std::pair<double, double> mean_snr_and_capacity(const std::vector<float>& gains)
{
    const float* in = gains.data();
    float snr = 0, nats = 0;
#pragma omp simd reduction(+ : snr, nats) simdlen(16)
    for (std::size_t i = 0; i < gains.size(); ++i) {
        snr += in[i] / error_of(in[i]);
        nats -= loop_log(error_of(in[i]));
    }
    return {double{snr} / gains.size(), nats / std::log(2.0) / gains.size()};
}

bool continues(const LoadedPacket& before, const LoadedPacket& packet)
{
    const modem::Packet &a = before.header, &b = packet.header;
    return a.fingerprint == b.fingerprint && a.session == b.session && a.message == b.message &&
           a.variant == b.variant && a.oldest == b.oldest &&
           b.sequence - a.sequence - 1 <= most_lost_within_run &&
           before.noise_var.has_value() == packet.noise_var.has_value();
}

void add(Decoder& decoder, const LoadedPacket& packet)
{
    if (packet.header.index >= max_blocks)
        throw std::invalid_argument("block " + std::to_string(packet.header.index) +
                                    " is past the limit of " + std::to_string(max_blocks));
    if (!(std::abs(packet.gain) < max_gain))
        throw std::invalid_argument("a packet's gain is not a number below 1e18");
    ReceivedBlock block{packet.header.index,
                        packet.symbols.data(),
                        packet.symbols.size(),
                        packet.header.offset,
                        packet.gain,
                        packet.noise_var.value_or(1),
                        packet.weights ? &*packet.weights : nullptr};
    UnzeroedVector<Symbol> gains(packet.gains.size());
    UnzeroedVector<float> noise_vars(gains.size());
    if (!gains.empty()) {
        describe_paths(packet.gains, reinterpret_cast<float*>(gains.data()), noise_vars.data());
        block.gains = gains.data();
        block.noise_vars = noise_vars.data();
    }
    decoder.add(block);
}

} // namespace

PacketReport LoadedPacket::report() const
{
    if (gains.empty()) {
        const double snr = std::min(std::norm(gain) / std::max(*noise_var, 1e-300), max_snr);
        return {header.index, header.offset, header.length, snr, std::log2(1 + snr)};
    }
    const auto [snr, bits] = mean_snr_and_capacity(gains);
    return {header.index, header.offset, header.length, snr, bits};
}

std::size_t Run::symbols() const
{
    std::size_t count = 0;
    for (const LoadedPacket& packet : packets)
        count += packet.symbols.size();
    return count;
}

std::pair<double, double> Run::powers() const
{
    double heard = 0, explained = 0;
    for (const LoadedPacket& packet : packets) {
        for (const std::complex<double> symbol : packet.symbols)
            heard += symbol.real() * symbol.real() + symbol.imag() * symbol.imag();
        explained += std::norm(packet.gain) * packet.symbols.size();
    }
    return {heard / symbols(), explained / symbols()};
}

void gather(std::vector<Run>& runs, LoadedPacket packet)
{
    if (runs.empty() || !continues(runs.back().packets.back(), packet) ||
        runs.back().packets.size() * packet.symbols.size() >= max_run_symbols)
        runs.emplace_back();
    runs.back().packets.push_back(std::move(packet));
}

std::vector<modem::Packet> plan_packets(const Code& code, modem::Packet header, std::uint32_t first,
                                        std::uint32_t count)
{
    const auto per_block = static_cast<std::uint32_t>(code.parts_per_block());
    const auto size = static_cast<std::uint32_t>(code.block_symbols());
    const std::uint32_t last = std::exchange(header.last, 0);
    std::vector<modem::Packet> packets;
    for (std::uint32_t part = first; part < first + count; ++header.sequence) {
        const std::uint32_t begin = part % per_block;
        const std::uint32_t end = std::min(per_block, begin + first + count - part);
        header.index = part / per_block;
        header.offset = size * begin / per_block;
        header.length = size * end / per_block - header.offset;
        part += end - begin;
        header.last = part == first + count ? last : 0;
        packets.push_back(header);
    }
    return packets;
}

Run make_run(const Encoder& encoder, modem::Packet header, std::uint32_t first, std::uint32_t count,
             const std::optional<Weights>& weights, unsigned advice)
{
    const std::vector<modem::Packet> packets = plan_packets(encoder.code(), header, first, count);
    const std::size_t size = encoder.code().block_symbols();
    UnzeroedVector<Symbol> blocks(std::min(packets.size(), blocks_at_once) * size);
    Run run;
    for (std::size_t i = 0; i < packets.size(); ++i) {
        const modem::Packet& packet = packets[i];
        Symbol* block = &blocks[i % blocks_at_once * size];
        if (weights)
            encoder.block(packet.index, block, &*weights);
        else if (i % blocks_at_once == 0)
            encoder.blocks(packet.index, std::min(packets.size() - i, blocks_at_once), block);
        const Symbol* part = block + packet.offset;
        run.packets.push_back(
            {packet, {part, part + packet.length}, 1, std::nullopt, {}, weights, advice});
    }
    return run;
}

Decoding feed(Decoder& decoder, Run& run, std::pair<double, double> untried)
{
    Decoding result;
    double given = 0;
    std::size_t next = 0;
    while (next < run.packets.size() && !result.payload) {
        try {
            add(decoder, run.packets[next]);
            result.used.push_back(run.packets[next].report());
            given += run.packets[next++].header.length;
        } catch (const std::invalid_argument& error) {
            result.refusals.emplace_back(error.what());
            if (run.packets.size() == 1)
                break;
            run.packets.erase(run.packets.begin() + next);
        }
        if (given < untried.first || given >= untried.second || next == run.packets.size())
            result.payload = decoder.decode();
    }
    return result;
}

} // namespace gr::rateless::link
