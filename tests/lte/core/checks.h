// What the checks of the C++ core share.
#pragma once

#include <gnuradio/rateless/lte/decoder.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <random>
#include <stdexcept>

using Bits = std::vector<std::uint8_t>;
using Llrs = std::vector<float>;

constexpr float infinity = std::numeric_limits<float>::infinity();

inline std::mt19937 generator;
inline std::string context;

#define CHECK(condition)                                                                           \
    if (!(condition)) {                                                                            \
        std::fprintf(stderr, "line %d, %s: %s\n", __LINE__, context.c_str(), #condition);          \
        std::exit(1);                                                                              \
    }

template <typename Action>
bool is_refused(Action action)
{
    try {
        action();
    } catch (const std::logic_error&) {
        return true;
    }
    return false;
}

inline Bits random_bits(int count)
{
    Bits bits(count);
    std::generate(bits.begin(), bits.end(), [] { return generator() & 1; });
    return bits;
}

inline Bits pack(const std::uint8_t* bits, int count)
{
    Bits packed((count + 7) / 8);
    for (int i = 0; i < count; ++i) {
        packed[i / 8] |= bits[i] << (7 - i % 8);
    }
    return packed;
}

void check_extended_encoder();
void check_extended_decoder(const std::string& path, gr::rateless::lte::Mode mode);
