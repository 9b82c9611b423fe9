// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rateless/code.h>

#include <optional>

// A frame is a message as the turbo encoders see it: K / 8 bytes a layer, bottom layer first.
namespace gr::rateless::framing {

using Bytes = std::vector<std::uint8_t>;

/// The largest payload of a frame. It is negative when even the checks do not fit.
int capacity(int layers, int info_bits);

Bytes pack(const Code& code, const std::uint8_t* payload, std::size_t size);

/// Whether the K / 8 bytes of one layer end in that layer's CRC.
bool layer_passes(const Code& code, int layer, const std::uint8_t* bytes);

/// The payload, if the check over the whole message passes.
std::optional<Bytes> unpack(const Code& code, const Bytes& frame);

/// All the room for a payload, whatever the checks say.
Bytes unpack_unchecked(const Code& code, const Bytes& frame);

} // namespace gr::rateless::framing
