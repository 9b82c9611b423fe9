// SPDX-License-Identifier: GPL-3.0-or-later
#include "residual.h"

#include "kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::rateless {

namespace {

void pick(const float* values, const std::vector<int>& indices, float* out)
{
#pragma GCC unroll 8
    for (const int index : indices)
        *out++ = values[index];
}

Planes<float> picked(const Planes<float>& values, const std::vector<int>& indices)
{
    if (values.empty())
        return {};
    Planes<float> result = values.alike(values.row_count());
    for (int row = 0; row < values.row_count(); ++row) {
        pick(values.re(row), indices, result.re(row));
        pick(values.im(row), indices, result.im(row));
    }
    return result;
}

} // namespace

Residual::Residual(const Code& code, const BlockStore& store)
    : d_store(store), d_folds(code.folds()), d_order(store.symbols()),
      d_samples(0, store.symbols()), d_means(code.layers())
{
    std::iota(d_order.begin(), d_order.end(), 0);
    d_positions = d_order;
}

void Residual::reorder(const std::vector<int>& order)
{
    std::vector<int> sources(order.size());
    std::transform(order.begin(), order.end(), sources.begin(),
                   [&](int place) { return d_positions[place]; });
    for (Planes<float>& mean : d_means)
        mean = picked(mean, sources);
    d_order = order;
    for (int position = 0; position < d_store.symbols(); ++position)
        d_positions[order[position]] = position;
    d_is_reordered = !std::is_sorted(order.begin(), order.end());
}

double Residual::equalised_snr(int slot, int begin, int end) const
{
    const float* snrs = d_store[slot].snrs.data();
    float gains = 0, errors = 0;
#pragma omp simd reduction(+ : gains, errors)
    for (int i = begin; i < end; ++i) {
        const float error = 1 / (1 + snrs[d_order[i]]);
        gains += snrs[d_order[i]] * error;
        errors += error;
    }
    return gains / errors;
}

void Residual::predict(int first)
{
    d_samples.resize(first);
    d_samples.resize(d_store.size());
    std::vector<int> layers(d_means.size());
    std::iota(layers.begin(), layers.end(), 0);
    mix_in(layers, +1, first);
}

double Residual::load(int slot, int begin, int end, float power)
{
    // The MMSE estimate of what is left keeps the share e = 1 / (1 + snr power) of it as error, and
    // has the gain 1 - e. Over the stretch the differences in gain count as noise, which makes
    // snr power the mean gain over the mean error. So they cost less as more is cancelled.
    const StoredBlock& block = d_store[slot];
    float* re = d_samples.re(slot);
    float* im = d_samples.im(slot);
    float gains = 0, errors = 0;
    const auto equalise = [&](auto place_at) {
#pragma omp simd reduction(+ : gains, errors)
        for (int i = begin; i < end; ++i) {
            const float snr = block.snrs[place_at(i)];
            const float error = 1 / (1 + snr * power);
            re[i] = (block.matched[place_at(i)].real() - snr * re[i]) * error;
            im[i] = (block.matched[place_at(i)].imag() - snr * im[i]) * error;
            gains += snr * error;
            errors += error;
        }
    };
    if (d_is_reordered)
        equalise([&](int i) { return d_order[i]; });
    else
        equalise([](int i) { return i; });

    const float scale = gains > 1e-20F ? (end - begin) / gains : 0;
#pragma omp simd
    for (int i = begin; i < end; ++i) {
        re[i] *= scale;
        im[i] *= scale;
    }
    return scale > 0 ? gains / errors : 0;
}

void Residual::set_mean(int layer, Planes<float> mean)
{
    if (d_is_reordered)
        mean = picked(mean, d_order);

    // One sweep takes out the difference between the new mean and the old.
    Planes<float>& stored = d_means[layer];
    if (stored.empty()) {
        stored = std::move(mean);
        mix_in({layer}, -1, 0);
        return;
    }
    std::transform(mean.begin(), mean.end(), stored.begin(), stored.begin(),
                   [](float fresh, float old) { return old - fresh; });
    mix_in({layer}, +1, 0);
    stored = std::move(mean);
}

std::vector<const float*> Residual::inputs(int layer) const
{
    std::vector<const float*> rows = d_samples.rows(0, d_samples.row_count());
    for (int piece = 0; !d_means[layer].empty() && piece < d_folds; ++piece)
        rows.push_back(d_means[layer].re(piece));
    return rows;
}

void Residual::restore_order(const float* values, float* out) const
{
    pick(values, d_positions, out);
}

std::size_t Residual::bytes() const
{
    std::size_t floats = d_samples.size();
    for (const Planes<float>& mean : d_means)
        floats += mean.size();
    return floats * sizeof(float);
}

void Residual::mix_in(const std::vector<int>& layers, float sign, int first)
{
    std::vector<const float*> means;
    std::vector<int> columns;
    for (const int layer : layers)
        for (int piece = 0; !d_means[layer].empty() && piece < d_folds; ++piece) {
            means.push_back(d_means[layer].re(piece));
            columns.push_back(layer * d_folds + piece);
        }
    Weights weights;
    weights.reserve(d_samples.row_count() * columns.size());
    for (int slot = first; slot < d_samples.row_count(); ++slot)
        for (const int column : columns)
            weights.push_back(sign * d_store[slot].weights[column]);
    if (!weights.empty())
        kernels::accumulate(d_samples, first, means, weights, 0, d_store.symbols());
}

} // namespace gr::rateless
