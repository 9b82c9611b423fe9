// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>

// For a hot loop: it is built for AVX2 too, and the CPU's own form is chosen at run time. On 64-bit
// ARM the same loop becomes NEON code, which every such CPU has.
#if !defined(__x86_64__) || !defined(__GLIBC__)
#define RATELESS_WIDE
#elif !defined(__clang__) && __GNUC__ >= 12
#define RATELESS_WIDE [[gnu::target_clones("arch=x86-64-v3", "default")]] // with FMA
#else
#define RATELESS_WIDE [[gnu::target_clones("avx2", "default")]]
#endif

// For what such a loop calls, which would otherwise be built only for the oldest CPUs.
#define RATELESS_IN_LOOP [[gnu::always_inline]] inline

namespace gr::rateless {

/// For sums that the compiler would otherwise keep in memory.
using WideFloats [[gnu::vector_size(32)]] = float;
constexpr int wide_lanes = 8;

RATELESS_IN_LOOP void add_weighted(WideFloats& sum, float weight, const float* values)
{
    WideFloats loaded;
    std::memcpy(&loaded, values, sizeof loaded);
    sum += weight * loaded;
}

template <int Count>
RATELESS_IN_LOOP void store_all(const WideFloats (&sums)[Count], float* out)
{
#pragma GCC unroll 8
    for (int i = 0; i < Count; ++i) {
        const WideFloats sum = sums[i];
        std::memcpy(out + i * wide_lanes, &sum, sizeof sum);
    }
}

/// The natural logarithm of a positive, normal number, within 2e-6 of its value. Unlike the
/// library's, it lets a loop vectorise.
RATELESS_IN_LOOP float loop_log(float x)
{
    // x = 2^e m with m near 1, and ln m = 2 artanh((m - 1) / (m + 1)).
    constexpr std::int32_t root_half = 0x3F3504F3;
    std::int32_t bits = 0;
    std::memcpy(&bits, &x, sizeof bits);
    const std::int32_t exponent = (bits - root_half) >> 23;
    bits -= exponent * (1 << 23);
    float mantissa = 0;
    std::memcpy(&mantissa, &bits, sizeof bits);
    const float s = (mantissa - 1) / (mantissa + 1), z = s * s;
    return 0.69314718F * static_cast<float>(exponent) + s * (2 + z * (0.66656F + z * 0.4120F));
}

/// exp(j radians) within 1e-6, for an angle below 1e4 or so. It too lets a loop vectorise.
RATELESS_IN_LOOP std::complex<float> loop_phasor(float radians)
{
    // Taylor's series at half the angle, once whole turns are taken out.
    const float turns = radians * 0.15915494F;
    const float limited = turns > -1e6F && turns < 1e6F ? turns : 0;
    const auto whole = static_cast<float>(static_cast<int>(limited + (limited < 0 ? -0.5F : 0.5F)));
    const float x = ((radians - whole * 6.28125F) - whole * 0.0019353072F) / 2, z = x * x;
    const auto term = [z](float divisor, float rest) { return 1 - z * (1 / divisor) * rest; };
    const float sine = x * term(6, term(20, term(42, term(72, term(110, 1)))));
    const float cosine = term(2, term(12, term(30, term(56, term(90, term(132, 1))))));
    return {cosine * cosine - sine * sine, 2 * sine * cosine};
}

} // namespace gr::rateless
