// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "planes.h"

#include <complex>
#include <cstdint>

// The layered code's inner loops, compiled for each instruction set and chosen at run time.
// A row is laid out as in Planes, and is given by its first real part.
namespace gr::rateless::kernels {

template <typename T, typename Input = T>
struct Product {
    T* out; ///< the first of `outputs` neighbouring rows
    int outputs;
    const Input* const* in;
    int inputs;
    const std::complex<T>* weights; ///< outputs by inputs, row by row
    int stride;
    int begin;
    int end;
};

void accumulate(const Product<float>& product);
void accumulate(const Product<double>& product);
void accumulate(const Product<float, std::int8_t>& product);

/// Adds the matrix `weights` times the rows `in` to the rows of `out` from `first` on, at places
/// begin to end. The input rows have the stride of `out`.
template <typename T, typename Input>
void accumulate(Planes<T>& out, int first, const std::vector<const Input*>& in,
                const std::vector<std::complex<T>>& weights, int begin, int end)
{
    if (const auto inputs = static_cast<int>(in.size()); inputs > 0)
        accumulate(Product<T, Input>{out.re(first), static_cast<int>(weights.size()) / inputs,
                                     in.data(), inputs, weights.data(), out.stride(), begin, end});
}

/// The sum of a[i] times the conjugate of b[i].
std::complex<float> dot_conjugate(const std::complex<float>* a, const std::complex<float>* b,
                                  int count);

struct Moments {
    float sum;
    float energy; ///< the sum of squares
};

Moments moments(const float* values, int count);

/// Replaces each LLR by the mean of its bit, counting bit 0 as +1 and bit 1 as -1.
/// `count` is a multiple of widest_vector.
void soft_signs(float* llr, int count);

} // namespace gr::rateless::kernels
