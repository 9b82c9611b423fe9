// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp.h"

#include <optional>

namespace gr::rateless::modem {
namespace {

// Loops over the parts vectorise where those over std::complex do not.
float* parts(Sample* samples)
{
    return reinterpret_cast<float*>(samples);
}
const float* parts(const Sample* samples)
{
    return reinterpret_cast<const float*>(samples);
}

RATELESS_WIDE void complex_products(float* out, const float* a, const float* b,
                                    std::ptrdiff_t count)
{
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        const float re = a[2 * i] * b[2 * i] - a[2 * i + 1] * b[2 * i + 1];
        const float im = a[2 * i] * b[2 * i + 1] + a[2 * i + 1] * b[2 * i];
        out[2 * i] = re;
        out[2 * i + 1] = im;
    }
}

RATELESS_WIDE void real_products(float* out, const float* a, const float* b, std::ptrdiff_t count)
{
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        out[2 * i] = a[2 * i] * b[i];
        out[2 * i + 1] = a[2 * i + 1] * b[i];
    }
}

RATELESS_WIDE void add_products(float* out, const float* in, float re, float im,
                                std::ptrdiff_t count)
{
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        out[2 * i] += in[2 * i] * re - in[2 * i + 1] * im;
        out[2 * i + 1] += in[2 * i + 1] * re + in[2 * i] * im;
    }
}

RATELESS_WIDE void add_squares(float* out, const float* in, std::ptrdiff_t count)
{
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < count; ++i)
        out[i] += in[2 * i] * in[2 * i] + in[2 * i + 1] * in[2 * i + 1];
}

// The ramp is the product of a fine one within each stretch, and a coarse one from each to the
// next.
RATELESS_WIDE void ramp_products(float* out, const float* in, int count, Sample first, float step)
{
    constexpr int stretch = 16;
    static_assert(stretch * stretch == fft_size);
    std::array<float, 2 * stretch> re, im; // the fine ramp, and then the coarse one
#pragma GCC unroll 1
    for (int i = 0; i < 2 * stretch; ++i) {
        const Sample value =
            loop_phasor(step * static_cast<float>(i < stretch ? i : stretch * (i - stretch)));
        re[i] = value.real();
        im[i] = value.imag();
    }
    for (int which = stretch; count > 0; ++which, count -= stretch) {
        const Sample coarse = times(first, {re[which], im[which]});
        const float a = coarse.real(), b = coarse.imag();
        const int size = std::min(count, stretch);
#pragma omp simd
        for (std::ptrdiff_t i = 0; i < size; ++i) {
            const float c = a * re[i] - b * im[i], d = a * im[i] + b * re[i];
            const float x = in[2 * i], y = in[2 * i + 1];
            out[2 * i] = c * x - d * y;
            out[2 * i + 1] = c * y + d * x;
        }
        in += 2 * stretch;
        out += 2 * stretch;
    }
}

// Counting vectorises, and spares the branches that make std::nth_element slow. Each value that may
// still be the one narrows the range. In a random order, about 2 ln(count) get so far.
RATELESS_WIDE std::optional<float> find_by_counting(const float* values, int count, int rank)
{
    constexpr int most_tries = 48;
    constexpr int stride = 7; // so that values in order are not met in order
    float low = -HUGE_VALF, high = HUGE_VALF;
    int tries = 0;
    for (int first = 0; first < stride; ++first) {
        for (int at = first; at < count; at += stride) {
            const float value = values[at];
            if (std::min(value - low, high - value) <= 0)
                continue;
            int below = 0, above = 0;
            for (int i = 0; i < count; ++i) {
                below += values[i] < value ? 1 : 0;
                above += values[i] > value ? 1 : 0;
            }
            if (below <= rank && rank < count - above)
                return value;
            if (++tries == most_tries)
                return std::nullopt;
            (below > rank ? high : low) = value;
        }
    }
    return std::nullopt;
}

} // namespace

float nth_value(float* values, int count, int rank)
{
    if (const auto found = find_by_counting(values, count, rank))
        return *found;
    std::nth_element(values, values + rank, values + count);
    return values[rank];
}

void multiply_by_ramp(Sample* out, const Sample* in, int count, Sample first, float step)
{
    ramp_products(parts(out), parts(in), count, first, step);
}

float mean(const float* values, int count)
{
    float sum = 0;
    volk_32f_accumulator_s32f(&sum, values, count);
    return sum / static_cast<float>(count);
}

void add_powers(float* out, const Sample* in, int count)
{
    add_squares(out, parts(in), count);
}

void multiply(Sample* out, const Sample* a, const Sample* b, int count)
{
    complex_products(parts(out), parts(a), parts(b), count);
}

void multiply(Sample* out, const Sample* a, const float* b, int count)
{
    real_products(parts(out), parts(a), b, count);
}

void add_scaled(Sample* out, const Sample* in, Sample factor, int count)
{
    add_products(parts(out), parts(in), factor.real(), factor.imag(), count);
}

} // namespace gr::rateless::modem
