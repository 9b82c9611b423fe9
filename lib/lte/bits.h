#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace gr::rateless::lte {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bit packing assumes little-endian words");

constexpr std::uint64_t low_bit_of_each_byte = 0x0101010101010101;

// One product moves bit 0 of byte i to bit 63 - i, or bit 7 - i to the top of byte i.
constexpr std::uint64_t bit_spreader = 0x8040201008040201;

inline std::uint8_t pack_byte(const std::uint8_t* bits)
{
    std::uint64_t word = 0;
    std::memcpy(&word, bits, sizeof word);
    return ((word & low_bit_of_each_byte) * bit_spreader) >> 56;
}

inline void pack_bits(const std::uint8_t* bits, std::size_t byte_count, std::uint8_t* packed)
{
    for (std::size_t i = 0; i < byte_count; ++i) {
        packed[i] = pack_byte(bits + 8 * i);
    }
}

inline void unpack_bits(const std::uint8_t* packed, std::size_t byte_count, std::uint8_t* bits)
{
    static constexpr auto unpacked = [] {
        std::array<std::uint64_t, 256> words{};
        for (std::size_t byte = 0; byte < words.size(); ++byte) {
            words[byte] = (byte * bit_spreader >> 7) & low_bit_of_each_byte;
        }
        return words;
    }();
#pragma GCC unroll 4
    for (std::size_t i = 0; i < byte_count; ++i) {
        std::memcpy(bits + 8 * i, &unpacked[packed[i]], 8);
    }
}

} // namespace gr::rateless::lte
