// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::rateless {

/// One step of SplitMix64 from the state `x`.
constexpr std::uint64_t mix(std::uint64_t x)
{
    x += 0x9E3779B97F4A7C15;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
    return x ^ (x >> 31);
}

/// The format's pseudo-random sequences. Changing them would change every code's symbols.
class Sequence
{
public:
    enum Purpose : std::uint8_t {
        scrambler = 1,
        interleaver = 2,
        dither = 3,
        row_signs = 4,
        parity_order = 5,
        parity_scrambler = 6
    };

    constexpr Sequence(Purpose purpose, std::uint64_t first, std::uint64_t second = 0)
        : d_key(mix(mix(mix(purpose) ^ first) ^ second))
    {
    }

    constexpr std::uint64_t word(std::uint64_t index) const { return mix(d_key + index); }

    /// Writes +1 for each 0 and -1 for each 1 among the first `count` bits.
    template <typename T>
    void signs(int count, T* out) const
    {
        std::uint64_t bits = 0;
        for (int i = 0; i < count; ++i, bits >>= 1) {
            if (i % 64 == 0)
                bits = word(i / 64);
            out[i] = static_cast<T>(1 - 2 * static_cast<int>(bits & 1));
        }
    }

private:
    std::uint64_t d_key;
};

} // namespace gr::rateless
