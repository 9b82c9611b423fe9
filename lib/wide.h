// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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

} // namespace gr::rateless
