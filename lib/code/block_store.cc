// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_store.h"

#include "kernels.h"
#include "wide.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::rateless {

namespace {

/// The share of its information that an even block may lose.
constexpr double even_loss = 0.004;
/// Blocks that are added to the sums in one sweep.
constexpr int batch_size = 16;
/// Keeps a Gram matrix of low rank invertible, as a share of its largest entry.
constexpr double ridge = 1e-9;

template <typename Values>
Eigen::Map<const Eigen::ArrayXf> as_array(const Values& values)
{
    return {values.data(), static_cast<Eigen::Index>(values.size())};
}

RATELESS_WIDE double mean_log1p(const float* values, int count, float scale)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
    for (int i = 0; i < count; ++i) {
        const float x = scale * values[i], rounded = 1 + x;
        sum += loop_log(rounded) + (x < 1 ? x - (rounded - 1) : 0); // with what rounding lost
    }
    return sum / count;
}

/// The mean of an MMSE equaliser's gain over that of its error.
RATELESS_WIDE double equalised(const float* snrs, int count)
{
    float gains = 0, errors = 0;
#pragma omp simd reduction(+ : gains, errors) simdlen(16)
    for (int i = 0; i < count; ++i) {
        const float error = 1 / (1 + snrs[i]);
        gains += snrs[i] * error;
        errors += error;
    }
    return gains / errors;
}

/// The matched filter's sums Z = Gᴴ D y and the Gram matrix Gᴴ D G, for rows G with SNRs D. At each
/// place the true Gram matrix is that place's factor times this one.
struct NormalEquations {
    NormalEquations(int columns, int symbols) : sums(columns, symbols), gram(columns, columns) {}

    void add(const BlockStore& store, int first, int count, const std::vector<float>& factors)
    {
        const int columns = sums.row_count(), symbols = store.symbols();
        const auto factor = as_array(factors);
        Planes<float> samples(count, symbols);
        Weights on_samples(columns * count);
        std::vector<std::complex<double>> on_rows(columns * count);
        for (int i = 0; i < count; ++i) {
            // As in Residual::load, with each place's factor taken out of its SNR.
            const StoredBlock& block = store[first + i];
            const Eigen::ArrayXf errors = factor / (factor + as_array(block.snrs)).max(1e-30F);
            const double error = std::max((factor * errors).mean(), 1e-30F);
            const double snr = (as_array(block.snrs) * errors).mean() / error;
            for (int place = 0; place < symbols; ++place)
                samples.set(i, place, block.matched[place] * errors[place]);
            for (int column = 0; column < columns; ++column) {
                const auto weight = std::conj(store.rows().at(first + i, column));
                on_samples[column * count + i] = Symbol(weight / error);
                on_rows[column * count + i] = weight * snr;
            }
        }
        kernels::accumulate(sums, 0, samples.rows(0, count), on_samples, 0, symbols);
        kernels::accumulate(gram, 0, store.rows().rows(first, count), on_rows, 0, columns);
    }

    /// With the Gram matrix written as L Lᴴ, the samples L⁻¹ Z have rows Lᴴ and white noise.
    std::vector<StoredBlock> as_blocks(const std::vector<float>& factors) const
    {
        const int columns = sums.row_count(), symbols = static_cast<int>(factors.size());
        Eigen::MatrixXcd matrix = Eigen::MatrixXcd::NullaryExpr(
            columns, columns, [&](Eigen::Index i, Eigen::Index j) { return gram.at(i, j); });
        matrix.diagonal().array() += ridge * matrix.diagonal().real().maxCoeff() + 1e-30;
        const Eigen::MatrixXcd lower = matrix.llt().matrixL();

        std::vector<StoredBlock> blocks(columns);
        Planes<float> white(columns, symbols);
        for (int i = 0; i < columns; ++i) {
            // Forward substitution.
            Weights weights(i + 1);
            for (int j = 0; j <= i; ++j)
                weights[j] = Symbol((j < i ? -lower(i, j) : 1.0) / lower(i, i).real());
            std::vector<const float*> inputs = white.rows(0, i);
            inputs.push_back(sums.re(i));
            kernels::accumulate(white, i, inputs, weights, 0, symbols);

            const double norm = lower.col(i).norm();
            StoredBlock& block = blocks[i];
            for (int column = 0; column < columns; ++column)
                block.weights.emplace_back(std::conj(lower(column, i)) / norm);
            block.matched.resize(symbols);
            block.snrs.resize(symbols);
            block.heard_end = symbols;
            for (int place = 0; place < symbols; ++place) {
                block.matched[place] = white.at(i, place) * static_cast<float>(norm);
                block.snrs[place] = factors[place] * static_cast<float>(norm * norm);
            }
        }
        return blocks;
    }

    Planes<float> sums;
    Planes<double> gram;
};

} // namespace

const StoredBlock::Summary& StoredBlock::summary() const
{
    if (known_summary)
        return *known_summary;
    if (std::memcmp(snrs.data(), snrs.data() + 1, (snrs.size() - 1) * sizeof(float)) == 0)
        return known_summary.emplace(Summary{std::log1p(double{snrs[0]}), true});
    // Equalised to one SNR, the block keeps -ln of its mean square error.
    const double held = nats(1);
    const double kept = std::log1p(equalised_snr(0, static_cast<int>(snrs.size())));
    return known_summary.emplace(Summary{held, kept >= (1 - even_loss) * held});
}

double StoredBlock::nats(float power) const
{
    return mean_log1p(snrs.data(), static_cast<int>(snrs.size()), power);
}

double StoredBlock::equalised_snr(int begin, int end) const
{
    return equalised(&snrs[begin], end - begin);
}

BlockStore::BlockStore(const Code& code)
    : d_columns(code.columns()), d_symbols(code.block_symbols()), d_rows(0, d_columns)
{
}

int BlockStore::add(Observation observation)
{
    int slot = size() - 1;
    while (slot >= 0 && d_blocks[slot].weights != observation.weights)
        --slot;
    if (slot < 0) {
        slot = size();
        if (observation.end - observation.begin == d_symbols) {
            append({std::move(observation.weights),
                    std::move(observation.matched),
                    std::move(observation.snrs),
                    d_symbols,
                    {}});
            return slot;
        }
        append({std::move(observation.weights),
                UnzeroedVector<Symbol>(d_symbols, 0),
                UnzeroedVector<float>(d_symbols, 0),
                0,
                {}});
    }
    StoredBlock& block = d_blocks[slot];
    for (int i = 0; i < observation.end - observation.begin; ++i) {
        block.matched[observation.begin + i] += observation.matched[i];
        block.snrs[observation.begin + i] += observation.snrs[i];
    }
    block.heard_end = std::max(block.heard_end, observation.end);
    block.known_summary.reset();
    return slot;
}

void BlockStore::condense()
{
    const std::vector<float> factors = place_factors();
    NormalEquations equations(d_columns, d_symbols);
    for (int first = 0; first < size() - 1; first += batch_size)
        equations.add(*this, first, std::min(batch_size, size() - 1 - first), factors);

    StoredBlock newest = std::move(d_blocks.back()); // the rest of it may be yet to come
    d_blocks.clear();
    d_rows = d_rows.alike(0);
    for (StoredBlock& block : equations.as_blocks(factors))
        append(std::move(block));
    append(std::move(newest));
}

std::size_t BlockStore::bytes() const
{
    const std::size_t block =
        d_symbols * (sizeof(Symbol) + sizeof(float)) + d_columns * sizeof(Symbol);
    return d_blocks.size() * block + d_rows.size() * sizeof(double);
}

void BlockStore::append(StoredBlock block)
{
    d_rows.resize(size() + 1);
    for (int column = 0; column < d_columns; ++column)
        d_rows.set(size(), column, block.weights[column]);
    d_blocks.push_back(std::move(block));
}

/// How each place's SNR compares with the mean, a block counting by the information in it.
std::vector<float> BlockStore::place_factors() const
{
    Eigen::ArrayXf sum = Eigen::ArrayXf::Zero(d_symbols);
    for (int slot = 0; slot < size() - 1; ++slot) {
        const auto snr = as_array(d_blocks[slot].snrs);
        const float mean = std::max(snr.mean(), 1e-30F);
        sum += snr * (std::log1p(mean) / mean);
    }
    sum /= std::max(sum.mean(), 1e-30F);
    return {sum.data(), sum.data() + d_symbols};
}

} // namespace gr::rateless
