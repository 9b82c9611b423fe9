// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

// Bit fields, most significant bit first, and Exp-Golomb numbers.
namespace gr::rateless::modem {

class BitWriter
{
public:
    void field(std::uint64_t value, int width)
    {
        for (int bit = width - 1; bit >= 0; --bit, ++d_count) {
            if (d_count % 8 == 0)
                d_bytes.push_back(0);
            d_bytes.back() |= (value >> bit & 1) << (7 - d_count % 8);
        }
    }

    void number(std::uint32_t value)
    {
        const std::uint64_t code = std::uint64_t{value} + 1;
        int zeros = 0;
        while (code >> (zeros + 1) != 0)
            ++zeros;
        field(0, zeros);
        field(code, zeros + 1);
    }

    /// Differences modulo 2^32 of 0, -1, 1, -2, ... become the numbers 0, 1, 2, 3, ...
    void difference(std::uint32_t value, std::uint32_t expected)
    {
        const std::uint32_t step = value - expected;
        number((step << 1) ^ (0U - (step >> 31)));
    }

    const std::vector<std::uint8_t>& bytes() const { return d_bytes; }

private:
    std::vector<std::uint8_t> d_bytes;
    std::size_t d_count = 0;
};

/// Reads untrusted bytes: past their end, or on a number too long, it turns bad and gives zeros.
class BitReader
{
public:
    explicit BitReader(const std::vector<std::uint8_t>& bytes) : d_bytes(bytes) {}

    bool good() const { return d_good; }

    std::uint32_t field(int width)
    {
        d_good = d_good && d_count + width <= 8 * d_bytes.size();
        std::uint32_t value = 0;
        for (int bit = 0; d_good && bit < width; ++bit, ++d_count)
            value = value << 1 | (d_bytes[d_count / 8] >> (7 - d_count % 8) & 1);
        return value;
    }

    std::uint32_t number()
    {
        int zeros = 0;
        while (d_good && field(1) == 0)
            d_good = d_good && ++zeros <= 32;
        if (!d_good)
            return 0;
        const std::uint64_t value = (std::uint64_t{1} << zeros) - 1 + field(zeros);
        d_good = d_good && value <= UINT32_MAX;
        return d_good ? static_cast<std::uint32_t>(value) : 0;
    }

    std::uint32_t difference(std::uint32_t expected)
    {
        const std::uint32_t code = number();
        return expected + ((code >> 1) ^ (0U - (code & 1)));
    }

private:
    const std::vector<std::uint8_t>& d_bytes;
    std::size_t d_count = 0;
    bool d_good = true;
};

} // namespace gr::rateless::modem
