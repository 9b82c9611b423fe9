// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recycling.h"

#include <complex>
#include <cstddef>
#include <vector>

namespace gr::rateless {

/// Values in the widest vector that a kernel loads.
constexpr int widest_vector = 16;

/// Room for `length` values and for a vector that starts at the last of them.
constexpr int padded(int length)
{
    return (length + 2 * widest_vector - 2) / widest_vector * widest_vector;
}

/// A complex matrix laid out for SIMD: each row is a plane of real parts, then one of imaginary
/// parts, both padded. It starts as zeros.
template <typename T>
class Planes
{
public:
    Planes() = default;
    Planes(int rows, int length)
        : d_stride(padded(length)), d_values(std::size_t{2} * rows * d_stride)
    {
    }

    /// Zeros with the same stride.
    Planes alike(int rows) const
    {
        Planes other;
        other.d_stride = d_stride;
        other.resize(rows);
        return other;
    }

    bool empty() const { return d_values.empty(); }
    std::size_t size() const { return d_values.size(); }
    int row_count() const { return static_cast<int>(size()) / (2 * d_stride); }
    /// The distance from one plane to the next.
    int stride() const { return d_stride; }

    T* re(int row = 0) { return &d_values[std::size_t{2} * row * d_stride]; }
    T* im(int row = 0) { return re(row) + d_stride; }
    const T* re(int row = 0) const { return &d_values[std::size_t{2} * row * d_stride]; }
    const T* im(int row = 0) const { return re(row) + d_stride; }

    T* begin() { return d_values.data(); }
    T* end() { return d_values.data() + d_values.size(); }

    /// Drops rows, or adds rows of zeros.
    void resize(int rows) { d_values.resize(std::size_t{2} * rows * d_stride); }

    /// Where `count` rows start, from `first` on.
    std::vector<const T*> rows(int first, int count) const
    {
        std::vector<const T*> starts(count);
        for (int i = 0; i < count; ++i)
            starts[i] = re(first + i);
        return starts;
    }

    std::complex<T> at(int row, int i) const { return {re(row)[i], im(row)[i]}; }
    void set(int row, int i, std::complex<T> value)
    {
        re(row)[i] = value.real();
        im(row)[i] = value.imag();
    }

private:
    int d_stride = 0;
    RecycledVector<T> d_values;
};

} // namespace gr::rateless
