// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "planes.h"

namespace gr::rateless {

/// The matrix B = Hᴴ (I + H V Hᴴ)⁻¹ H, for the rows H heard so far and the columns' variances V.
///
/// It holds every MMSE filter and every SINR, and both a new row and a new variance are updates of
/// low rank, so nothing is ever factorised afresh. With V = 0 it is the Gram matrix.
class Coupling
{
public:
    explicit Coupling(int columns)
        : d_columns(columns), d_matrix(columns, columns), d_waiting(0, columns)
    {
    }

    void add_row(const std::vector<std::complex<double>>& row,
                 const std::vector<double>& variances);

    /// Adds `change` to the variances of `count` columns, from `first` on.
    void change_variance(int first, int count, double change);

    /// Gives up for good on all but the first `columns` columns, which makes updates cheaper.
    void shrink(int columns) { d_columns = columns; }
    int columns() const { return d_columns; }

    std::complex<double> at(int row, int column) const
    {
        if (!d_waiting.empty())
            settle();
        return d_matrix.at(row, column);
    }

    /// ln det(I + H V Hᴴ): what the rows tell of the columns, in nats.
    double information() const { return d_information; }

    std::size_t bytes() const { return d_matrix.size() * sizeof(double); }

private:
    void settle() const;

    int d_columns;
    // B is d_matrix + WᴴW, for the rows W in d_waiting. They are added in batches, when B is read,
    // because one row's update is all memory traffic.
    mutable Planes<double> d_matrix;
    mutable Planes<double> d_waiting;
    mutable bool d_is_zero = true; // of d_matrix
    double d_information = 0;
};

} // namespace gr::rateless
