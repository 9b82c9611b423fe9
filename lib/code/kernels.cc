// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string_view>
#include <type_traits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels.cc"
// These would add build time and no speed over the baseline.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::rateless::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <typename T>
using Tag = hn::CappedTag<T, HWY_TARGET == HWY_SCALAR ? 1 : widest_vector>;

template <typename T>
HWY_INLINE auto load(const T* values)
{
    return hn::LoadU(Tag<T>(), values);
}

HWY_INLINE auto load(const std::int8_t* values)
{
    const auto bytes = hn::LoadU(hn::Rebind<std::int8_t, Tag<float>>(), values);
    return hn::ConvertTo(Tag<float>(), hn::PromoteTo(hn::RebindToSigned<Tag<float>>(), bytes));
}

/// More rows at once than this would outrun the hardware prefetcher.
constexpr int inputs_at_once = 16;

/// Gauss's product takes three multiplications for four. With c = a (x + y),
/// (a + jb)(x + jy) = c - (a + b) y + j (c + (b - a) x).
template <typename T>
struct GaussWeight {
    T on_sum, on_im, on_re;
};

template <int Rows, typename T>
using GaussWeights = std::array<std::array<GaussWeight<T>, Rows>, inputs_at_once>;

/// A tile of Rows outputs by Width vectors, held in registers while the inputs go by.
template <int Rows, int Width, bool Partial, typename T, typename Input>
HWY_INLINE void tile(const Product<T, Input>& p, const GaussWeights<Rows, T>& weights, int at)
{
    const Tag<T> d;
    const int lanes = hn::Lanes(d);
    const std::ptrdiff_t stride = p.stride;
    hn::Vec<Tag<T>> re[Rows][Width], im[Rows][Width], common[Rows][Width];
#pragma GCC unroll 16
    for (int i = 0; i < Rows * Width; ++i)
        re[i / Width][i % Width] = im[i / Width][i % Width] = common[i / Width][i % Width] =
            hn::Zero(d);
    for (int k = 0; k < p.inputs; ++k) {
        if constexpr (std::is_same_v<Input, float>) {
            __builtin_prefetch(p.in[k] + at + 48);
            __builtin_prefetch(p.in[k] + stride + at + 48);
        }
        hn::Vec<Tag<T>> x[Width], y[Width];
        const auto add = [&](auto& sums, const auto& values, T GaussWeight<T>::*part) HWY_ATTR {
#pragma GCC unroll 4
            for (int r = 0; r < Rows; ++r) {
                const auto weight = hn::Set(d, weights[k][r].*part);
#pragma GCC unroll 4
                for (int w = 0; w < Width; ++w)
                    sums[r][w] = hn::MulAdd(weight, values[w], sums[r][w]);
            }
        };
#pragma GCC unroll 4
        for (int w = 0; w < Width; ++w) {
            x[w] = load(p.in[k] + at + w * lanes);
            y[w] = load(p.in[k] + stride + at + w * lanes);
            if constexpr (Partial) {
                const auto inside = hn::FirstN(d, p.end - at);
                x[w] = hn::IfThenElseZero(inside, x[w]);
                y[w] = hn::IfThenElseZero(inside, y[w]);
            }
        }
        add(im, x, &GaussWeight<T>::on_re);
        add(re, y, &GaussWeight<T>::on_im);
#pragma GCC unroll 4
        for (int w = 0; w < Width; ++w)
            x[w] = hn::Add(x[w], y[w]);
        add(common, x, &GaussWeight<T>::on_sum);
    }
    const auto store = [&](auto value, std::ptrdiff_t i) HWY_ATTR {
        __builtin_prefetch(p.out + i + 64);
        hn::StoreU(p.start ? hn::Add(value, load(p.start + i)) : value, d, p.out + i);
    };
#pragma GCC unroll 16
    for (int i = 0; i < Rows * Width; ++i) {
        const int r = i / Width, w = i % Width;
        store(hn::Add(re[r][w], common[r][w]), at + 2 * r * stride + w * lanes);
        store(hn::Add(im[r][w], common[r][w]), at + (2 * r + 1) * stride + w * lanes);
    }
}

template <int Rows, typename T, typename Input>
void sweep(Product<T, Input> p, int row, int first, int last)
{
    GaussWeights<Rows, T> weights;
    for (int k = first; k < last; ++k)
        for (int r = 0; r < Rows; ++r) {
            const std::complex<T> w = p.weights[(row + r) * p.inputs + k];
            weights[k - first][r] = {w.real(), -w.real() - w.imag(), w.imag() - w.real()};
        }
    p.start = first > 0 ? p.out : p.start;
    p.start += p.start ? std::ptrdiff_t{2} * p.stride * row : 0;
    p.out += std::ptrdiff_t{2} * p.stride * row;
    p.in += first;
    p.inputs = last - first;

    // Twenty-four sums need the 32 registers of AVX-512 or NEON.
    constexpr bool roomy = HWY_TARGET <= HWY_AVX3 || HWY_ARCH_ARM_A64;
    constexpr int width = (Rows == 4 ? 1 : 2) * (roomy ? 2 : 1);
    const int lanes = hn::Lanes(Tag<T>());
    int at = p.begin;
    for (; at + width * lanes <= p.end; at += width * lanes)
        tile<Rows, width, false>(p, weights, at);
    for (; at < p.end; at += lanes)
        tile<Rows, 1, true>(p, weights, at);
}

template <typename T, typename Input>
void multiply(const Product<T, Input>& p)
{
    for (int first = 0; first < p.inputs; first += inputs_at_once) {
        const int last = std::min(first + inputs_at_once, p.inputs);
        int row = 0;
        for (; row + 4 <= p.outputs; row += 4)
            sweep<4>(p, row, first, last);
        for (; row + 2 <= p.outputs; row += 2)
            sweep<2>(p, row, first, last);
        for (; row < p.outputs; ++row)
            sweep<1>(p, row, first, last);
    }
}

void multiply_floats(const Product<float>& p)
{
    multiply(p);
}
void multiply_doubles(const Product<double>& p)
{
    multiply(p);
}
void multiply_signs(const Product<float, std::int8_t>& p)
{
    multiply(p);
}

void sum_moments(const float* values, int count, Moments* out)
{
    const Tag<float> d;
    const int lanes = hn::Lanes(d);
    // Four sums side by side, since each addition waits for the one before.
    hn::Vec<Tag<float>> sums[4], energies[4];
    for (int j = 0; j < 4; ++j)
        sums[j] = energies[j] = hn::Zero(d);
    int i = 0;
    for (; i + 4 * lanes <= count; i += 4 * lanes)
#pragma GCC unroll 4
        for (int j = 0; j < 4; ++j) {
            const auto x = load(values + i + j * lanes);
            sums[j] = hn::Add(sums[j], x);
            energies[j] = hn::MulAdd(x, x, energies[j]);
        }
    const auto sum = hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3]));
    const auto energy =
        hn::Add(hn::Add(energies[0], energies[1]), hn::Add(energies[2], energies[3]));
    *out = {hn::GetLane(hn::SumOfLanes(d, sum)), hn::GetLane(hn::SumOfLanes(d, energy))};
    for (; i < count; ++i)
        *out = {out->sum + values[i], out->energy + values[i] * values[i]};
}

// A plain loop, which the compiler vectorises for each target.
void multiply_by_signs(float* values, const std::int8_t* signs, float scale, int count)
{
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < count; ++i)
        values[i] *= scale * signs[i];
}

void divide_out_input(const Posterior& piece, float* variance_sum)
{
    // Expectation propagation (Minka, UAI 2001): Gaussians divide by subtracting precisions. From a
    // posterior of mean m and variance v, and an input w at SINR s, that leaves the variance
    // V = 1 / (1 / v - s) and the mean V (m / v - w) = m + V (s m - w).
    const Posterior p = piece;
    const auto divide = [&](auto d, int i) HWY_ATTR {
        const auto scale = hn::Set(d, p.scale);
        const auto sinr = hn::Mul(hn::LoadU(d, p.sinr + i), scale);
        const auto total = hn::Add(sinr, hn::Set(d, p.extrinsic));
        const auto precision =
            hn::MulAdd(hn::Mul(total, total), hn::Mul(total, hn::Set(d, qpsk_bend)),
                       hn::Set(d, 1 + p.extrinsic));
        const auto variance = hn::Div(hn::Set(d, 1), precision);
        for (const int at : {i, i + p.stride}) {
            const auto mean = hn::LoadU(d, p.means + at);
            const auto input = hn::Mul(hn::LoadU(d, p.weighted + at), scale);
            hn::StoreU(hn::MulAdd(variance, hn::MulSub(sinr, mean, input), mean), d, p.means + at);
        }
        return variance;
    };
    const Tag<float> d;
    const int lanes = hn::Lanes(d);
    auto sum = hn::Zero(d);
    int i = 0;
    for (; i + lanes <= p.count; i += lanes)
        sum = hn::Add(sum, divide(d, i));
    *variance_sum = hn::GetLane(hn::SumOfLanes(d, sum));
    for (; i < p.count; ++i)
        *variance_sum += hn::GetLane(divide(hn::CappedTag<float, 1>(), i));
}

void project_rows(const Planes<double>& matrix, const Planes<double>& vector, int length,
                  std::complex<double>* out)
{
    const Tag<double> d;
    const int lanes = hn::Lanes(d);
    for (int row = 0; row < matrix.row_count(); ++row) {
        auto re_re = hn::Zero(d), im_im = re_re, im_re = re_re, re_im = re_re;
        for (int i = 0; i < length; i += lanes) {
            const auto a_re = load(matrix.re(row) + i), a_im = load(matrix.im(row) + i);
            const auto b_re = load(vector.re() + i), b_im = load(vector.im() + i);
            re_re = hn::MulAdd(a_re, b_re, re_re);
            im_im = hn::MulAdd(a_im, b_im, im_im);
            im_re = hn::MulAdd(a_im, b_re, im_re);
            re_im = hn::MulAdd(a_re, b_im, re_im);
        }
        out[row] = {hn::GetLane(hn::SumOfLanes(d, hn::Add(re_re, im_im))),
                    hn::GetLane(hn::SumOfLanes(d, hn::Sub(im_re, re_im)))};
    }
}

} // namespace gr::rateless::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::rateless::kernels {

namespace {

/// RATELESS_SIMD names the turbo decoder's path. These kernels then go no wider than that one.
[[maybe_unused]] const bool is_limited = []() noexcept {
#if HWY_ARCH_X86
    const char* name = std::getenv("RATELESS_SIMD"); // NOLINT(concurrency-mt-unsafe): never set
    const std::string_view path = name == nullptr ? "" : name;
    if (path == "avx2" || path == "sse2") {
        const auto widest = path == "avx2" ? HWY_AVX2 : HWY_SSE4;
        hwy::DisableTargets(widest - 1); // the wider a target, the lower its bit
        return true;
    }
#endif
    return false;
}();

} // namespace

HWY_EXPORT(multiply_floats);
HWY_EXPORT(multiply_doubles);
HWY_EXPORT(multiply_signs);
HWY_EXPORT(project_rows);
HWY_EXPORT(sum_moments);
HWY_EXPORT(multiply_by_signs);
HWY_EXPORT(divide_out_input);

void accumulate(const Product<float>& product)
{
    HWY_DYNAMIC_DISPATCH(multiply_floats)(product);
}

void accumulate(const Product<double>& product)
{
    HWY_DYNAMIC_DISPATCH(multiply_doubles)(product);
}

void accumulate(const Product<float, std::int8_t>& product)
{
    HWY_DYNAMIC_DISPATCH(multiply_signs)(product);
}

Moments moments(const float* values, int count)
{
    Moments result{};
    HWY_DYNAMIC_DISPATCH(sum_moments)(values, count, &result);
    return result;
}

void apply_signs(float* values, const std::int8_t* signs, float scale, int count)
{
    HWY_DYNAMIC_DISPATCH(multiply_by_signs)(values, signs, scale, count);
}

float divide_out(const Posterior& piece)
{
    float sum = 0;
    HWY_DYNAMIC_DISPATCH(divide_out_input)(piece, &sum);
    return sum;
}

void project(const Planes<double>& matrix, const Planes<double>& vector, int length,
             std::complex<double>* out)
{
    HWY_DYNAMIC_DISPATCH(project_rows)(matrix, vector, length, out);
}

} // namespace gr::rateless::kernels
#endif
