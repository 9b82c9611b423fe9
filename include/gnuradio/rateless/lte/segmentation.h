#pragma once

#include <gnuradio/rateless/api.h>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::rateless::lte {

/// Far above LTE's largest transport block; it keeps every count within an int.
constexpr std::int64_t max_transport_bits = std::int64_t{1} << 30;

/// How TS 36.212, 5.1.2 cuts a transport block (its CRC24A included) into code blocks.
struct Segmentation {
    std::vector<int> block_sizes;
    int filler_bits; ///< zeros that open the first block
};

using CodeBlocks = std::vector<std::vector<std::uint8_t>>;

RATELESS_API Segmentation segmentation(std::int64_t bit_count);

/// Cuts bits into code blocks. When there are several, each ends in a CRC24B.
RATELESS_API CodeBlocks segment(const std::uint8_t* bits, std::size_t bit_count);

/// The `bit_count` bits that segment() was given. It drops the CRC24Bs without checking them.
RATELESS_API std::vector<std::uint8_t> desegment(const CodeBlocks& blocks, std::int64_t bit_count);

} // namespace gr::rateless::lte
