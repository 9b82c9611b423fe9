// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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

/// Adds weights times the input rows to the output rows, in places begin to end.
void accumulate(const Product<float>& product);
void accumulate(const Product<double>& product);
void accumulate(const Product<float, std::int8_t>& product);

/// Replaces each LLR by the mean of its bit, counting bit 0 as +1 and bit 1 as -1.
/// `count` is a multiple of widest_vector.
void soft_signs(float* llr, int count);

} // namespace gr::rateless::kernels
