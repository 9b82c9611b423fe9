// SPDX-License-Identifier: GPL-3.0-or-later
#include "framing.h"

#include <gnuradio/rateless/lte/crc.h>

#include <zlib.h>

#include <algorithm>
#include <stdexcept>
#include <string>

namespace gr::rateless::framing {

namespace {

constexpr int length_bytes = 2;
constexpr int message_crc_bytes = 4;
constexpr int layer_crc_bytes = lte::crc_length / 8;

int share_bytes(int info_bits)
{
    return info_bits / 8 - layer_crc_bytes;
}

void write_number(std::uint32_t value, int size, std::uint8_t* out)
{
    for (int i = size - 1; i >= 0; --i, value >>= 8)
        out[i] = value & 0xFF;
}

std::uint32_t read_number(const std::uint8_t* bytes, int size)
{
    std::uint32_t value = 0;
    for (int i = 0; i < size; ++i)
        value = value << 8 | bytes[i];
    return value;
}

/// Masked, because silence decodes to zeros and zeros pass a plain LTE CRC.
std::uint32_t layer_crc(const Code& code, int layer, const std::uint8_t* share)
{
    const std::uint32_t mask = 0xA5C300 + layer;
    return lte::crc_packed(lte::Crc::crc24a, share, share_bytes(code.info_bits())) ^ mask;
}

std::uint32_t message_crc(const Bytes& message)
{
    return crc32_z(0, message.data(), message.size() - message_crc_bytes);
}

Bytes join_shares(const Code& code, const Bytes& frame)
{
    Bytes message;
    message.reserve(frame.size());
    for (auto layer = frame.begin(); layer != frame.end(); layer += code.info_bits() / 8)
        message.insert(message.end(), layer, layer + share_bytes(code.info_bits()));
    return message;
}

Bytes payload_of(const Bytes& message, int size)
{
    return {message.begin() + length_bytes, message.begin() + length_bytes + size};
}

} // namespace

int capacity(int layers, int info_bits)
{
    return layers * share_bytes(info_bits) - length_bytes - message_crc_bytes;
}

Bytes pack(const Code& code, const std::uint8_t* payload, std::size_t size)
{
    if (size > static_cast<std::size_t>(code.payload_bytes()))
        throw std::invalid_argument("a payload of " + std::to_string(size) +
                                    " bytes is too long: a message of this code holds " +
                                    std::to_string(code.payload_bytes()));
    const int share = share_bytes(code.info_bits());
    Bytes message(code.layers() * share);
    write_number(size, length_bytes, &message.at(0));
    std::copy_n(payload, size, message.begin() + length_bytes);
    write_number(message_crc(message), message_crc_bytes,
                 &message.at(message.size() - message_crc_bytes));

    Bytes frame(code.layers() * code.info_bits() / 8);
    for (int layer = 0; layer < code.layers(); ++layer) {
        std::uint8_t* bytes = &frame[layer * code.info_bits() / 8];
        std::copy_n(&message[layer * share], share, bytes);
        write_number(layer_crc(code, layer, bytes), layer_crc_bytes, bytes + share);
    }
    return frame;
}

bool layer_passes(const Code& code, int layer, const std::uint8_t* bytes)
{
    return read_number(bytes + share_bytes(code.info_bits()), layer_crc_bytes) ==
           layer_crc(code, layer, bytes);
}

std::optional<Bytes> unpack(const Code& code, const Bytes& frame)
{
    const Bytes message = join_shares(code, frame);
    const auto size = static_cast<int>(read_number(message.data(), length_bytes));
    const auto crc = read_number(&*(message.end() - message_crc_bytes), message_crc_bytes);
    if (size > code.payload_bytes() || crc != message_crc(message))
        return std::nullopt;
    return payload_of(message, size);
}

Bytes unpack_unchecked(const Code& code, const Bytes& frame)
{
    return payload_of(join_shares(code, frame), code.payload_bytes());
}

} // namespace gr::rateless::framing
