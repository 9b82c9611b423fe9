#include "bits.h"

#include <gnuradio/rateless/lte/crc.h>

#include <array>

namespace gr::rateless::lte {
namespace {

// The remainder sits in the top 24 bits of a word, so that shifts discard what overflows.
constexpr int alignment = 32 - crc_length;

class Divider
{
public:
    explicit constexpr Divider(std::uint32_t polynomial) : d_polynomial(polynomial << alignment)
    {
        for (std::uint32_t byte = 0; byte < 256; ++byte) {
            std::uint32_t remainder = byte << 24;
            for (auto& table : d_tables) {
                for (int i = 0; i < 8; ++i) {
                    remainder = after_bit(remainder, 0);
                }
                table[byte] = remainder;
            }
        }
    }

    constexpr std::uint32_t after_bit(std::uint32_t remainder, std::uint32_t bit) const
    {
        return (remainder << 1) ^ (((remainder >> 31) ^ (bit & 1)) * d_polynomial);
    }

    std::uint32_t after_byte(std::uint32_t remainder, std::uint8_t byte) const
    {
        return (remainder << 8) ^ d_tables[0][(remainder >> 24) ^ byte];
    }

    /// Eight bytes as independent look-ups, since a decoder checks after every iteration.
    std::uint32_t after_word(std::uint32_t remainder, const std::uint8_t* bytes) const
    {
        std::uint32_t sum = 0;
        for (int i = 7; i >= 0; --i) {
            const std::uint8_t carried = i < 3 ? remainder >> (24 - 8 * i) : 0;
            sum ^= d_tables[7 - i][bytes[i] ^ carried];
        }
        return sum;
    }

private:
    std::uint32_t d_polynomial;
    std::array<std::array<std::uint32_t, 256>, 8> d_tables{}; // [n]: a byte, then n zero bytes
};

const Divider& divider_for(Crc kind)
{
    static constexpr Divider a(0x864CFB);
    static constexpr Divider b(0x800063);
    return kind == Crc::crc24a ? a : b;
}

} // namespace

std::uint32_t crc_packed(Crc kind, const std::uint8_t* packed, std::size_t byte_count)
{
    const Divider& divider = divider_for(kind);
    std::uint32_t remainder = 0;
    std::size_t i = 0;
    for (; i + 8 <= byte_count; i += 8) {
        remainder = divider.after_word(remainder, packed + i);
    }
    for (; i < byte_count; ++i) {
        remainder = divider.after_byte(remainder, packed[i]);
    }
    return remainder >> alignment;
}

std::uint32_t crc(Crc kind, const std::uint8_t* bits, std::size_t bit_count)
{
    const Divider& divider = divider_for(kind);
    std::uint32_t remainder = 0;
    std::size_t i = 0;
    for (; i + 8 <= bit_count; i += 8) {
        remainder = divider.after_byte(remainder, pack_byte(bits + i));
    }
    for (; i < bit_count; ++i) {
        remainder = divider.after_bit(remainder, bits[i]);
    }
    return remainder >> alignment;
}

void append_crc(Crc kind, std::uint8_t* bits, std::size_t bit_count)
{
    const std::uint32_t parity = crc(kind, bits, bit_count);
    for (int i = 0; i < crc_length; ++i) {
        bits[bit_count + i] = (parity >> (crc_length - 1 - i)) & 1;
    }
}

} // namespace gr::rateless::lte
