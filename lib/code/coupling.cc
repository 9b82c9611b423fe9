// SPDX-License-Identifier: GPL-3.0-or-later
#include "coupling.h"

#include "kernels.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>

namespace gr::rateless {

using Complex = std::complex<double>;

void Coupling::add_row(const std::vector<Complex>& row, const std::vector<double>& variances)
{
    // u = h (I - V B) is the part of the row that is news, and B grows by uᴴu / (1 + u V hᴴ).
    Planes<double> news = d_matrix.alike(1);
    std::vector<const double*> unknown;
    std::vector<Complex> weights;
    for (int column = 0; column < d_columns; ++column) {
        news.set(0, column, row[column]);
        if (variances[column] > 0) {
            unknown.push_back(d_matrix.re(column));
            weights.push_back(-variances[column] * row[column]);
        }
    }
    kernels::accumulate(news, 0, unknown, weights, 0, d_columns);

    double surprise = 0;
    for (int column = 0; column < d_columns; ++column)
        surprise += variances[column] * (news.at(0, column) * std::conj(row[column])).real();
    surprise = std::max(surprise, 0.0);
    d_information += std::log1p(surprise);

    weights.resize(d_columns);
    for (int column = 0; column < d_columns; ++column)
        weights[column] = std::conj(news.at(0, column)) / (1 + surprise);
    kernels::accumulate(d_matrix, 0, news.rows(0, 1), weights, 0, d_columns);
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

    weights.resize(d_columns * count);
    for (int column = 0; column < d_columns; ++column)
        for (int i = 0; i < count; ++i)
            weights[column * count + i] = -change * std::conj(whitened.at(i, column));
    kernels::accumulate(d_matrix, 0, whitened.rows(0, count), weights, 0, d_columns);
}

} // namespace gr::rateless
