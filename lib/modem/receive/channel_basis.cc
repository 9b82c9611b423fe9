// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_basis.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include <vector>

namespace gr::rateless::modem::basis {
namespace {

// The correlation of two carriers under echoes spread evenly over the prefix and a little more.
double correlation(int carrier_a, int carrier_b)
{
    const double angle = M_PI * (carrier_a - carrier_b) * (prefix_samples + 2) / fft_size;
    return carrier_a == carrier_b ? 1 : std::sin(angle) / angle;
}

// A real matrix that acts on complex vectors. Each entry is stored twice, once for the real and
// once for the imaginary part, so that a column is one run of multiply-adds.
template <std::size_t Rows, std::size_t Columns>
class Transform
{
public:
    Transform() = default;

    explicit Transform(const Eigen::MatrixXd& matrix) : d_entries(2 * Rows * Columns)
    {
        for (std::size_t i = 0; i < Rows * Columns; ++i)
            d_entries[2 * i] = d_entries[2 * i + 1] = static_cast<float>(matrix.data()[i]);
    }

    std::array<Sample, Rows> operator()(const std::array<Sample, Columns>& in) const
    {
        std::array<Sample, Rows> out{};
        auto* parts = reinterpret_cast<float*>(out.data());
        for (std::size_t column = 0; column < Columns; ++column) {
            const float* entries = &d_entries[2 * Rows * column];
            for (std::size_t i = 0; i < 2 * Rows; i += 2) {
                parts[i] += entries[i] * in[column].real();
                parts[i + 1] += entries[i + 1] * in[column].imag();
            }
        }
        return out;
    }

private:
    std::vector<float> d_entries;
};

struct Transforms {
    Transform<size, comb_size> from_comb;
    Transform<size, carrier_count> from_carriers;
    Transform<comb_size, size> to_comb;
    Transform<carrier_count, size> to_carriers;

    Transforms()
    {
        Eigen::MatrixXd among_teeth(comb_size, comb_size);
        Eigen::MatrixXd with_teeth(carrier_count, comb_size);
        for (int tooth = 0; tooth < comb_size; ++tooth) {
            for (int other = 0; other < comb_size; ++other)
                among_teeth(other, tooth) = correlation(tooth_carrier(other), tooth_carrier(tooth));
            for (int carrier = 0; carrier < carrier_count; ++carrier)
                with_teeth(carrier, tooth) = correlation(carrier, tooth_carrier(tooth));
        }
        with_teeth.row(edge_carrier).setZero();
        const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(among_teeth);
        const Eigen::MatrixXd on_teeth = solver.eigenvectors().rightCols(size);
        const Eigen::MatrixXd shapes =
            with_teeth * on_teeth * solver.eigenvalues().tail(size).cwiseInverse().asDiagonal();
        const Eigen::MatrixXd gram = shapes.transpose() * shapes;
        from_comb = decltype(from_comb)(on_teeth.transpose());
        from_carriers = decltype(from_carriers)(gram.llt().solve(shapes.transpose()).eval());
        to_comb = decltype(to_comb)(on_teeth);
        to_carriers = decltype(to_carriers)(shapes);
    }
};

const Transforms& transforms()
{
    static const Transforms instance;
    return instance;
}

} // namespace

Weights fit(const Comb& comb)
{
    return transforms().from_comb(comb);
}
Weights fit(const Carriers& carriers)
{
    return transforms().from_carriers(carriers);
}
Comb on_comb(const Weights& weights)
{
    return transforms().to_comb(weights);
}
Carriers on_carriers(const Weights& weights)
{
    return transforms().to_carriers(weights);
}

} // namespace gr::rateless::modem::basis
