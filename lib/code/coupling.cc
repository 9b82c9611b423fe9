// SPDX-License-Identifier: GPL-3.0-or-later
#include "coupling.h"

#include "kernels.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>

namespace gr::rateless {

namespace {

using Complex = std::complex<double>;

constexpr int most_waiting = 48;

/// The sum of a's first row times the conjugate of b's row.
Complex dot(const Planes<double>& a, const Planes<double>& b, int row, int length)
{
    const double *a_re = a.re(), *a_im = a.im(), *b_re = b.re(row), *b_im = b.im(row);
    double re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
    for (int i = 0; i < length; ++i) {
        re += a_re[i] * b_re[i] + a_im[i] * b_im[i];
        im += a_im[i] * b_re[i] - a_re[i] * b_im[i];
    }
    return {re, im};
}

/// Adds scale WᴴW to the first `length` rows and columns of `matrix`.
void add_outer_products(const Planes<double>& w, double scale, int length, Planes<double>& matrix)
{
    const int count = w.row_count();
    std::vector<Complex> weights(length * count);
    for (int column = 0; column < length; ++column)
        for (int i = 0; i < count; ++i)
            weights[column * count + i] = scale * std::conj(w.at(i, column));
    kernels::accumulate(matrix, 0, w.rows(0, count), weights, 0, length);
}

} // namespace

void Coupling::add_row(const std::vector<Complex>& row, const std::vector<double>& variances)
{
    // u = h (I - V B) is the part of the row that is news, and B grows by uᴴu / (1 + u V hᴴ).
    Planes<double> news = d_matrix.alike(1);
    Planes<double> weighted = d_matrix.alike(1);
    std::vector<const double*> rows;
    std::vector<Complex> weights;
    for (int column = 0; column < d_columns; ++column) {
        news.set(0, column, row[column]);
        weighted.set(0, column, variances[column] * row[column]);
        if (!d_is_zero && variances[column] > 0) {
            rows.push_back(d_matrix.re(column));
            weights.push_back(-weighted.at(0, column));
        }
    }
    const int waiting = d_waiting.row_count();
    for (int i = 0; i < waiting; ++i) {
        rows.push_back(d_waiting.re(i));
        weights.push_back(-dot(weighted, d_waiting, i, d_columns));
    }
    kernels::accumulate(news, 0, rows, weights, 0, d_columns);

    const double surprise = std::max(dot(weighted, news, 0, d_columns).real(), 0.0);
    d_information += std::log1p(surprise);
    d_waiting.resize(waiting + 1);
    kernels::accumulate(d_waiting, waiting, news.rows(0, 1), {1 / std::sqrt(1 + surprise)}, 0,
                        d_columns);
    if (waiting + 1 == std::min(most_waiting, d_columns))
        settle();
}

void Coupling::settle() const
{
    add_outer_products(d_waiting, 1, d_columns, d_matrix);
    d_waiting = d_matrix.alike(0);
    d_is_zero = false;
}

void Coupling::change_variance(int first, int count, double change)
{
    // Woodbury's identity, with I + change B_ll = C Cᴴ and W = C⁻¹ B_l: B falls by change WᴴW.
    // Written so, the update is Hermitian however it is rounded.
    Eigen::MatrixXcd own = Eigen::MatrixXcd::Identity(count, count);
    for (int i = 0; i < count; ++i)
        for (int j = 0; j <= i; ++j)
            own(i, j) += change * at(first + i, first + j);
    const Eigen::LLT<Eigen::MatrixXcd> factor(own);

    std::vector<Complex> weights(count * count);
    for (int j = 0; j < count; ++j) {
        Eigen::VectorXcd column = Eigen::VectorXcd::Unit(count, j);
        factor.matrixL().solveInPlace(column);
        for (int i = 0; i < count; ++i)
            weights[i * count + j] = column(i);
        d_information += 2 * std::log(factor.matrixLLT()(j, j).real());
    }
    Planes<double> whitened = d_matrix.alike(count);
    kernels::accumulate(whitened, 0, d_matrix.rows(first, count), weights, 0, d_columns);
    add_outer_products(whitened, -change, d_columns, d_matrix);
}

} // namespace gr::rateless
