#pragma once

#include <gnuradio/rateless/lte/sizes.h>

#include <cstdint>

namespace gr::rateless::lte {

/// Encodes `block_size` bits into codeword_length(block_size) bits. Thread-safe.
RATELESS_API void encode(int block_size, const std::uint8_t* bits, std::uint8_t* streams);

/// Encodes block_size / 8 bytes into three streams of packed_stream_bytes(block_size) each.
RATELESS_API void encode_packed(int block_size, const std::uint8_t* packed,
                                std::uint8_t* packed_streams);

} // namespace gr::rateless::lte
