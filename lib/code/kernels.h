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
    const T* start; ///< the rows that it is added to, or none for zeros
};

void accumulate(const Product<float>& product);
void accumulate(const Product<double>& product);
void accumulate(const Product<float, std::int8_t>& product);

/// Sets rows of `out` from `first` on to those at `start`, or zeros, plus the matrix `weights`
/// times the rows `in`, at places begin to end. Up to a vector past `end`, it adds nothing to
/// `start`. All rows have the stride of `out`, and there must be some input.
template <typename T, typename Input>
void multiply(Planes<T>& out, int first, const T* start, const std::vector<const Input*>& in,
              const std::vector<std::complex<T>>& weights, int begin, int end)
{
    const auto inputs = static_cast<int>(in.size());
    accumulate(Product<T, Input>{out.re(first), static_cast<int>(weights.size()) / inputs,
                                 in.data(), inputs, weights.data(), out.stride(), begin, end,
                                 start});
}

/// The same, added to what `out` holds.
template <typename T, typename Input>
void accumulate(Planes<T>& out, int first, const std::vector<const Input*>& in,
                const std::vector<std::complex<T>>& weights, int begin, int end)
{
    if (!in.empty())
        multiply(out, first, out.re(first), in, weights, begin, end);
}

struct Moments {
    float sum;
    float energy; ///< the sum of squares
};

Moments moments(const float* values, int count);

/// Multiplies each value by its sign and by `scale`.
void apply_signs(float* values, const std::int8_t* signs, float scale, int count);

/// A QPSK symbol heard at SINR t keeps a variance of about 1 / (1 + t + qpsk_bend t³).
constexpr float qpsk_bend = 0.2F;

/// One piece of a layer after turbo decoding.
struct Posterior {
    float* means;          ///< a row of each symbol's mean
    const float* weighted; ///< the decoder's input, as in Combined
    const float* sinr;
    int count;
    int stride;
    float scale;     ///< corrects `weighted` and `sinr`
    float extrinsic; ///< the SINR that decoding added to each symbol's own
};

/// Turns the means into those of a Gaussian belief that is free of the decoder's input, so that
/// other layers are not handed back their own noise. Returns the sum of that belief's variances.
float divide_out(const Posterior& piece);

/// For each row of `matrix`, the sum of its first `length` values times the conjugates of
/// `vector`'s, which must be zero after that.
void project(const Planes<double>& matrix, const Planes<double>& vector, int length,
             std::complex<double>* out);

} // namespace gr::rateless::kernels
