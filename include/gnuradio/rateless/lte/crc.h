#pragma once

#include <gnuradio/rateless/api.h>

#include <cstddef>
#include <cstdint>

namespace gr::rateless::lte {

/// CRC24A guards a transport block, and CRC24B each code block of a segmented one.
enum class Crc { crc24a, crc24b };

constexpr int crc_length = 24;

/// The parity of packed bits, first parity bit in bit 23. It is zero for data that ends in its
/// own parity, and therefore also for all zeros.
RATELESS_API std::uint32_t crc_packed(Crc kind, const std::uint8_t* packed, std::size_t byte_count);

/// The same for any number of unpacked bits.
RATELESS_API std::uint32_t crc(Crc kind, const std::uint8_t* bits, std::size_t bit_count);

/// Writes the parity of bits[0, bit_count) to the crc_length places after them.
RATELESS_API void append_crc(Crc kind, std::uint8_t* bits, std::size_t bit_count);

} // namespace gr::rateless::lte
