// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/header.h"

#include <gnuradio/rateless/decoder.h>
#include <gnuradio/rateless/encoder.h>

#include <string>
#include <tuple>

// The link's work for each packet. Its policy is in Python, and handles whole runs.
namespace gr::rateless::link {

constexpr std::uint32_t max_blocks = 1 << 16;
constexpr std::uint32_t max_packet_symbols = (1 << 14) - 1;

/// What the link's policy knows of a packet that was heard: its block, offset and length, its SNR,
/// and its capacity in bits a symbol.
using PacketReport = std::tuple<std::uint32_t, std::uint32_t, std::uint32_t, double, double>;

/// A packet's header with its symbols, and what is known of the channel that they crossed.
struct LoadedPacket {
    modem::Packet header;
    std::vector<Symbol> symbols;
    std::complex<double> gain = 1;
    std::optional<double> noise_var;
    std::vector<float> gains; ///< the demodulator's, one for each symbol; or empty
    std::optional<Weights> weights;
    unsigned advice = 0;

    PacketReport report() const;
};

/// Packets of one message that were sent one after another. It is never empty.
struct Run {
    std::vector<LoadedPacket> packets;

    std::size_t symbols() const;
    /// The mean power of the symbols, and the part of it that their gains explain.
    std::pair<double, double> powers() const;
};

/// Adds a packet to the last run, or starts another. One that disagrees with its neighbours ends up
/// alone, so a run of several is a header that has been confirmed.
void gather(std::vector<Run>& runs, LoadedPacket packet);

/// The headers of `count` parts from part `first` on. They take their other fields from `header`,
/// count on from its sequence number, and leave its `last` to the final one.
std::vector<modem::Packet> plan_packets(const Code& code, modem::Packet header, std::uint32_t first,
                                        std::uint32_t count);

/// Those packets with their symbols.
Run make_run(const Encoder& encoder, modem::Packet header, std::uint32_t first, std::uint32_t count,
             const std::optional<Weights>& weights, unsigned advice);

struct Decoding {
    std::optional<std::vector<std::uint8_t>> payload;
    std::vector<PacketReport> used; ///< the packets that were taken before it decoded
    std::vector<std::string> refusals;
};

/// Gives the decoder a run, and removes from it the packets that are refused. It tries to decode
/// after the last packet, and after any other unless the symbols given so far are within `untried`.
Decoding feed(Decoder& decoder, Run& run, std::pair<double, double> untried);

} // namespace gr::rateless::link
