// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "planes.h"

#include <algorithm>

namespace gr::rateless {

/// The MMSE filters W = (G V Gᴴ + D⁻¹)⁻¹ G, for rows G that were heard with SNRs D, and the
/// columns' variances V. How the columns couple at the filters' outputs is B = Gᴴ W.
///
/// Both a new SNR and a new variance are updates of low rank, so nothing is ever factorised afresh.
/// With V = 0 the filters are matched filters.
class Coupling
{
public:
    /// `rows` may grow, and must outlive the coupling.
    Coupling(const Planes<double>& rows, int columns)
        : d_rows(&rows), d_columns(columns), d_filters(rows.alike(0)), d_strengths(columns)
    {
    }

    /// Changes the SNR of the row in `slot`, which was 0 at first.
    void set_snr(int slot, double snr, const std::vector<double>& variances);
    int slots() const { return static_cast<int>(d_snrs.size()); }
    /// Forgets every row.
    void clear();

    /// Adds `change` to the variances of `count` columns, from `first` on.
    void change_variance(int first, int count, double change);

    /// Gives up for good on all but the first `columns` columns, which makes updates cheaper.
    void shrink(int columns) { d_columns = columns; }
    int columns() const { return d_columns; }

    /// What the filter for `column` multiplies the sample in `slot` by.
    std::complex<double> weight(int slot, int column) const
    {
        return std::conj(d_filters.at(slot, column));
    }

    /// The diagonal of B.
    double strength(int column) const { return std::max(d_strengths[column], 0.0); }

    /// `count` rows of B, from `first` on.
    Planes<double> cross(int first, int count) const;

    /// ln det(I + D G V Gᴴ): what the rows tell of the columns, in nats.
    double information() const { return d_information; }

    std::size_t bytes() const { return d_filters.size() * sizeof(double); }

private:
    /// Adds `scale` times the real part of conj(a) b, summed over their rows, to the strengths.
    void add_strengths(const Planes<double>& a, const Planes<double>& b, double scale);

    const Planes<double>* d_rows;
    int d_columns;
    Planes<double> d_filters;
    std::vector<double> d_strengths;
    std::vector<double> d_snrs;
    double d_information = 0;
};

} // namespace gr::rateless
