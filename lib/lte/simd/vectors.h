#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <utility>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

// The files in this folder are compiled once for each instruction set, with the compiler's own
// vector types. RATELESS_ISA names a namespace for each, so that the linker never merges them.
#if defined(__SANITIZE_ADDRESS__)
#define RATELESS_INLINE_LAMBDA // instrumented and inlined, the kernels take minutes to compile
#else
#define RATELESS_INLINE_LAMBDA __attribute__((always_inline))
#endif
#define RATELESS_INLINE inline RATELESS_INLINE_LAMBDA

namespace gr::rateless::lte::RATELESS_ISA {

#if defined(__AVX512BW__)
constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif

using Shorts = std::int16_t __attribute__((vector_size(vector_bytes)));
using Ints = std::int32_t __attribute__((vector_size(vector_bytes)));
using Floats = float __attribute__((vector_size(vector_bytes)));

template <typename V>
constexpr int lane_count = sizeof(V) / sizeof(V{}[0]);

/// Integers with as many lanes as V: what comparisons give and permutations take.
template <typename V>
using Indices = decltype(V{} < V{});

template <typename To, typename From>
RATELESS_INLINE To bit_cast(From from)
{
    return __builtin_bit_cast(To, from);
}

template <typename V>
RATELESS_INLINE V load_unaligned(const void* from)
{
    V v;
    std::memcpy(&v, from, sizeof v);
    return v;
}

template <typename V>
RATELESS_INLINE void store_unaligned(V v, void* to)
{
    std::memcpy(to, &v, sizeof v);
}

template <typename V>
constexpr RATELESS_INLINE V max(V a, V b)
{
    return a > b ? a : b;
}

template <typename V>
constexpr RATELESS_INLINE V min(V a, V b)
{
    return a < b ? a : b;
}

template <typename V>
RATELESS_INLINE V clamp(V v, V low, V high)
{
    return min(max(v, low), high);
}

template <typename V, int... Lane>
constexpr V lane_numbers(std::integer_sequence<int, Lane...> /*lanes*/)
{
    return V{Lane...};
}

/// Not inlined, since indexing would keep the caller's running sum in memory.
template <typename V>
__attribute__((noinline)) auto sum_of_lanes(V v, int count = lane_count<V>)
{
    auto sum = v[0];
    for (int lane = 1; lane < count; ++lane) {
        sum += v[lane];
    }
    return sum;
}

/// Lane i of the result is v[from[i]].
template <typename V>
RATELESS_INLINE V permute(V v, Indices<V> from)
{
#if defined(__clang__)
    V result{};
    for (int i = 0; i < lane_count<V>; ++i) {
        result[i] = v[from[i]];
    }
    return result;
#else
    return __builtin_shuffle(v, from);
#endif
}

/// A permutation that is worked out once and used often.
template <typename V>
struct Permutation {
    Indices<V> control;

    void set(int lane, int from) { control[lane] = from; }
    RATELESS_INLINE V operator()(V v) const { return permute(v, control); }
};

#if defined(__AVX2__) && !defined(__AVX512BW__)
/// AVX2 shuffles only bytes, and only within each half. A control byte's top bit gives zero, and
/// here marks what must come from the other half.
template <>
struct Permutation<Shorts> {
    Shorts control;

    void set(int lane, int from)
    {
        const int crossing = lane / 8 == from / 8 ? 0 : 0x8080;
        control[lane] = static_cast<std::int16_t>(0x0100 + 0x0202 * (from % 8) + crossing);
    }

    RATELESS_INLINE Shorts operator()(Shorts v) const
    {
        const auto bytes = bit_cast<__m256i>(v);
        const auto picks = bit_cast<__m256i>(control);
        const __m256i swapped = _mm256_permute4x64_epi64(bytes, 0b01001110);
        return bit_cast<Shorts>(_mm256_shuffle_epi8(bytes, picks) |
                                _mm256_shuffle_epi8(swapped, picks ^ _mm256_set1_epi8(-128)));
    }
};
#endif

/// Lane i of the result is lane From[i] of a followed by b.
template <int... From, typename V>
RATELESS_INLINE V pick(V a, V b)
{
#if defined(__clang__)
    return __builtin_shufflevector(a, b, From...);
#else
    return __builtin_shuffle(a, b, Indices<V>{From...});
#endif
}

/// Alternates the lanes of a and b, from lane `First` on.
template <int First, typename V, int... Lane>
RATELESS_INLINE V zip(V a, V b, std::integer_sequence<int, Lane...> /*lanes*/)
{
    return pick<(First + Lane / 2 + Lane % 2 * lane_count<V>)...>(a, b);
}

template <typename V, int... Lane>
RATELESS_INLINE V even_lanes(V a, V b, std::integer_sequence<int, Lane...> /*lanes*/)
{
    return pick<(2 * Lane)...>(a, b);
}

template <typename V>
using Square = std::array<V, lane_count<V>>;

/// Each round of zips rotates the bits of (row, lane) by one, so log2(n) of them swap the two.
template <typename V>
RATELESS_INLINE void transpose(Square<V>& square)
{
    constexpr int n = lane_count<V>;
    constexpr auto lanes = std::make_integer_sequence<int, n>{};
#pragma GCC unroll 5
    for (int round = 1; round < n; round *= 2) {
        const Square<V> before = square;
#pragma GCC unroll 16
        for (int i = 0; i < n / 2; ++i) {
            square[2 * i] = zip<0>(before[i], before[i + n / 2], lanes);
            square[2 * i + 1] = zip<n / 2>(before[i], before[i + n / 2], lanes);
        }
    }
}

/// Packs a comparison's results, one bit a lane, with the first lane lowest.
template <typename Mask>
RATELESS_INLINE std::uint32_t lane_bits(Mask mask)
{
    [[maybe_unused]] constexpr bool is_short = lane_count<Mask> == lane_count<Shorts>;
#if defined(__AVX512BW__)
    const auto v = bit_cast<__m512i>(mask);
    return is_short ? _mm512_movepi16_mask(v) : _mm512_movepi32_mask(v);
#elif defined(__AVX2__)
    const auto v = bit_cast<__m256i>(mask);
    return is_short ? _mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(v),
                                                        _mm256_extracti128_si256(v, 1)))
                    : _mm256_movemask_ps(_mm256_castsi256_ps(v));
#elif defined(__SSE2__)
    const auto v = bit_cast<__m128i>(mask);
    return is_short ? _mm_movemask_epi8(_mm_packs_epi16(v, _mm_setzero_si128()))
                    : _mm_movemask_ps(_mm_castsi128_ps(v));
#else
    const auto lane = lane_numbers<Mask>(std::make_integer_sequence<int, lane_count<Mask>>{});
    const Mask weighted = mask & ((Mask{} + 1) << lane);
    std::uint32_t bits = 0;
    for (int i = 0; i < lane_count<Mask>; ++i) {
        bits += weighted[i];
    }
    return bits;
#endif
}

} // namespace gr::rateless::lte::RATELESS_ISA
