// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp.h"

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

} // namespace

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
