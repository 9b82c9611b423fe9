// SPDX-License-Identifier: GPL-3.0-or-later
#include "coupling.h"

#include "kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::rateless {

namespace {

using Complex = std::complex<double>;

/// Written out, since the library's product also checks for infinities.
Complex times(Complex a, Complex b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// Inverts a small positive definite matrix in place, by Gauss and Jordan. Returns its determinant.
/// Eigen takes several times as long at these sizes.
double invert(std::vector<Complex>& matrix, int size)
{
    double determinant = 1;
    for (int k = 0; k < size; ++k) {
        Complex* own = &matrix[k * size];
        const double pivot = std::max(own[k].real(), 1e-15);
        determinant *= pivot;
        own[k] = 1;
        for (int j = 0; j < size; ++j)
            own[j] *= 1 / pivot;
        for (int i = 0; i < size; ++i)
            if (i != k) {
                const Complex factor = std::exchange(matrix[i * size + k], 0);
                for (int j = 0; j < size; ++j)
                    matrix[i * size + j] -= times(factor, own[j]);
            }
    }
    return determinant;
}

} // namespace

void Coupling::set_snr(int slot, double snr, const std::vector<double>& variances)
{
    if (slot >= slots()) {
        d_snrs.resize(slot + 1);
        d_filters.resize(slot + 1);
    }
    const double change = snr - std::exchange(d_snrs[slot], snr);
    if (change == 0)
        return;

    // It is as if the row g were heard once more, at an SNR of `change`. The other samples predict
    // that hearing with the weights t = W V gᴴ, so u = g - tᴴ G is the part of it that is news.
    Planes<double> news = d_rows->alike(1);
    Planes<double> weighted = d_rows->alike(1);
    for (int column = 0; column < d_columns; ++column) {
        news.set(0, column, d_rows->at(slot, column));
        weighted.set(0, column, variances[column] * d_rows->at(slot, column));
    }
    std::vector<Complex> weights(slots());
    kernels::project(d_filters, weighted, d_columns, weights.data());
    for (Complex& weight : weights)
        weight = -std::conj(weight);
    kernels::accumulate(news, 0, d_rows->rows(0, slots()), weights, 0, d_columns);

    Complex surprise;
    kernels::project(news, weighted, d_columns, &surprise);
    const double growth = std::max(change * std::max(surprise.real(), 0.0), 1e-12 - 1);
    const double gain = change / (1 + growth);
    for (Complex& weight : weights)
        weight = gain * std::conj(weight);
    weights[slot] += gain;
    kernels::accumulate(d_filters, 0, news.rows(0, 1), weights, 0, d_columns);
    add_strengths(news, news, gain);
    d_information += std::log1p(growth);
}

void Coupling::clear()
{
    d_filters.resize(0);
    d_snrs.clear();
    std::fill(d_strengths.begin(), d_strengths.end(), 0);
    d_information = 0;
}

void Coupling::change_variance(int first, int count, double change)
{
    // Woodbury's identity: with B_l these columns' rows of B, and B_ll their part of those,
    // W falls by change W_l (I + change B_ll)⁻¹ B_l.
    const Planes<double> own = cross(first, count);
    std::vector<Complex> weights(count * count);
    for (int i = 0; i < count; ++i)
        for (int j = 0; j < count; ++j)
            weights[i * count + j] = change * own.at(i, first + j) + (i == j ? 1.0 : 0.0);
    d_information += std::log(invert(weights, count));
    Planes<double> solved = own.alike(count);
    kernels::accumulate(solved, 0, own.rows(0, count), weights, 0, d_columns);

    weights.resize(slots() * count);
    for (int slot = 0; slot < slots(); ++slot)
        for (int i = 0; i < count; ++i)
            weights[slot * count + i] = -change * d_filters.at(slot, first + i);
    if (slots() > 0)
        kernels::accumulate(d_filters, 0, solved.rows(0, count), weights, 0, d_columns);
    add_strengths(own, solved, -change);
}

Planes<double> Coupling::cross(int first, int count) const
{
    std::vector<Complex> weights(count * slots());
    for (int slot = 0; slot < slots(); ++slot)
        for (int i = 0; i < count; ++i)
            weights[i * slots() + slot] = std::conj(d_rows->at(slot, first + i));
    Planes<double> result = d_rows->alike(count);
    kernels::accumulate(result, 0, d_filters.rows(0, slots()), weights, 0, d_columns);
    return result;
}

void Coupling::add_strengths(const Planes<double>& a, const Planes<double>& b, double scale)
{
    double* strengths = d_strengths.data();
    for (int row = 0; row < a.row_count(); ++row) {
        const double *a_re = a.re(row), *a_im = a.im(row), *b_re = b.re(row), *b_im = b.im(row);
#pragma omp simd
        for (int i = 0; i < d_columns; ++i)
            strengths[i] += scale * (a_re[i] * b_re[i] + a_im[i] * b_im[i]);
    }
}

} // namespace gr::rateless
