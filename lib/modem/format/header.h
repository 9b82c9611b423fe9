// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::rateless::modem {

using Bytes = std::vector<std::uint8_t>;

constexpr unsigned format_version = 2;
constexpr int max_link_id = 65535;
constexpr std::size_t max_feedback_bytes = 255;
constexpr std::size_t max_header_bytes = 509; // the longest turbo block in use, less its CRC
constexpr std::size_t max_burst_packets = 4096;
constexpr int max_burst_symbols = 1 << 17;

/// The link's description of one redundancy block, or part of one.
struct Packet {
    std::uint32_t fingerprint = 0;
    std::uint32_t session = 0;
    std::uint32_t sequence = 0;
    std::uint32_t oldest = 0;
    std::uint32_t message = 0;
    std::uint32_t variant = 0;
    std::uint32_t index = 0;
    std::uint32_t offset = 0;
    std::uint32_t last = 0;
    std::uint32_t length = 0; ///< in symbols

    bool in_range() const;
    bool operator==(const Packet& other) const;
};

/// What a burst says about itself. Its packets share a session, and only the final one may be
/// `last`.
struct Header {
    int link_id = 0;
    std::optional<Bytes> feedback;
    std::vector<Packet> packets;
    FrameShape shape{}; ///< of the payload's frames; the modulator chooses it

    int payload_symbols() const;
};

/// Throws std::invalid_argument unless a header can carry this id.
int checked_link_id(int link_id);

/// Whether three packets in a row fit one run of the header, which the third then hardly lengthens.
bool in_one_run(const Packet& first, const Packet& second, const Packet& third);

Bytes pack(const Header& header);

/// The format version that a packed header claims.
unsigned version_of(const Bytes& packed);

/// Nothing, unless the bytes begin with a header of version 1 or 2 that is within all limits.
std::optional<Header> parse(const Bytes& packed);

} // namespace gr::rateless::modem
