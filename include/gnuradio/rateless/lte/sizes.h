#pragma once

#include <gnuradio/rateless/api.h>

#include <cstdint>
#include <vector>

// The turbo code of 3GPP TS 36.212, section 5.1. Throughout this namespace:
//  - "bits" are one to a byte, 0 or 1; "packed" bits are eight to a byte, most significant first;
//  - a codeword is the three streams d0 (systematic), d1 and d2, one after the other;
//  - soft values are log-likelihood ratios (LLRs), positive for bit 1;
//  - a bad argument throws std::invalid_argument.
namespace gr::rateless::lte {

constexpr int min_block_size = 40;
constexpr int max_block_size = 6144;
constexpr int stream_count = 3;
constexpr int tail_length = 4; // the twelve tail bits, shared among the three streams

constexpr int stream_length(int block_size)
{
    return block_size + tail_length;
}
constexpr int codeword_length(int block_size)
{
    return stream_count * stream_length(block_size);
}

/// Bytes in one packed stream. The low four bits of the last byte are zero.
constexpr int packed_stream_bytes(int block_size)
{
    return block_size / 8 + 1;
}

/// The 188 block sizes K, ascending.
RATELESS_API const std::vector<int>& block_sizes();

/// Throws, naming the nearest sizes, unless `block_size` is one of block_sizes().
RATELESS_API void check_block_size(std::int64_t block_size);

/// The smallest block size that holds `bit_count` bits. Throws above max_block_size.
RATELESS_API int block_size_for(int bit_count);

/// The QPP interleaver: the second encoder's bit i is input bit interleaver(K)[i].
RATELESS_API const std::vector<std::uint16_t>& interleaver(int block_size);

} // namespace gr::rateless::lte
