// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_store.h"

#include "kernels.h"

#include <algorithm>

namespace gr::rateless {

namespace {

/// Once summing, blocks wait until there are this many, so that the sums are swept less often.
constexpr int batch_size = 16;

} // namespace

BlockStore::BlockStore(const Code& code)
    : d_folds(code.folds()), d_columns(code.columns()), d_symbols(code.block_symbols()),
      d_blocks(0, d_symbols), d_means(code.layers())
{
}

bool BlockStore::would_start_summing(int begin, int end) const
{
    return !is_summing() && (end - begin < d_symbols || held() == d_columns);
}

void BlockStore::add(const Observation& observation, int begin, int end)
{
    if (would_start_summing(begin, end))
        start_summing();
    if (is_summing() && held() == batch_size)
        flush();

    const int slot = held();
    d_rows.insert(d_rows.end(), observation.row.begin(), observation.row.end());
    d_blocks.resize(slot + 1);
    float* re = d_blocks.re(slot) + begin;
    float* im = d_blocks.im(slot) + begin;
    const Symbol* samples = &observation.samples[begin - observation.begin];
    for (int i = 0; i < end - begin; ++i) {
        re[i] = samples[i].real();
        im[i] = samples[i].imag();
    }
    for (int layer = 0; layer < d_columns / d_folds; ++layer)
        mix_in(layer, -1, slot);
}

void BlockStore::set_mean(int layer, Planes<float> mean)
{
    // One sweep takes out the difference between the new mean and the old.
    Planes<float>& stored = d_means[layer];
    if (stored.empty()) {
        stored = std::move(mean);
        mix_in(layer, -1, 0);
        return;
    }
    std::transform(mean.begin(), mean.end(), stored.begin(), stored.begin(),
                   [](float fresh, float old) { return old - fresh; });
    mix_in(layer, +1, 0);
    stored = std::move(mean);
}

void BlockStore::apply(const Filter& filter, Planes<float>& out)
{
    if (is_summing()) {
        flush();
        apply_to_sums(filter, out);
    } else {
        apply_to_blocks(filter, out);
    }
}

std::size_t BlockStore::bytes() const
{
    std::size_t floats = d_blocks.size() + d_sums.size();
    for (const Planes<float>& mean : d_means)
        floats += mean.size();
    return floats * sizeof(float) + d_rows.size() * sizeof(Symbol);
}

void BlockStore::mix_in(int layer, float sign, int first)
{
    if (is_summing() || d_means[layer].empty() || first == held())
        return;
    Weights weights;
    weights.reserve(held() * d_folds);
    for (int slot = first; slot < held(); ++slot)
        for (int piece = 0; piece < d_folds; ++piece)
            weights.push_back(sign * row(slot)[layer * d_folds + piece]);
    kernels::accumulate(d_blocks, first, d_means[layer].rows(0, d_folds), weights, 0, d_symbols);
}

void BlockStore::start_summing()
{
    for (int layer = 0; layer < d_columns / d_folds; ++layer)
        mix_in(layer, +1, 0);
    d_sums = Planes<float>(d_columns, d_symbols);
    flush();
    d_blocks = Planes<float>(0, d_symbols);
    d_rows.shrink_to_fit();
}

void BlockStore::flush()
{
    const int count = held();
    Weights weights(d_rows.size());
    for (int slot = 0; slot < count; ++slot)
        for (int column = 0; column < d_columns; ++column)
            weights[column * count + slot] = std::conj(row(slot)[column]);
    kernels::accumulate(d_sums, 0, d_blocks.rows(0, count), weights, 0, d_symbols);
    d_rows.clear();
    d_blocks.resize(0);
}

void BlockStore::apply_to_blocks(const Filter& filter, Planes<float>& out) const
{
    // The layer's own mean went out with the others, so each piece gets its own back.
    std::vector<const float*> rows = d_blocks.rows(0, held());
    const Planes<float>& own = d_means[filter.layer];
    for (int piece = 0; !own.empty() && piece < d_folds; ++piece)
        rows.push_back(own.re(piece));

    Weights weights(d_folds * rows.size());
    for (int piece = 0; piece < d_folds; ++piece) {
        for (int slot = 0; slot < held(); ++slot)
            weights[piece * rows.size() + slot] = kernels::dot_conjugate(
                &filter.on_sums[piece * d_columns], row(slot), filter.columns);
        if (!own.empty())
            weights[piece * rows.size() + held() + piece] = filter.sinr[piece];
    }
    kernels::accumulate(out, 0, rows, weights, filter.begin, filter.end);
}

void BlockStore::apply_to_sums(const Filter& filter, Planes<float>& out) const
{
    std::vector<const float*> rows;
    std::vector<const Symbol*> sources; // each row's column of weights
    for (int column = 0; column < d_columns; ++column) {
        bool is_used = false;
        for (int piece = 0; piece < d_folds; ++piece)
            is_used = is_used || filter.on_sums[piece * d_columns + column] != 0.0F;
        if (is_used) {
            rows.push_back(d_sums.re(column));
            sources.push_back(&filter.on_sums[column]);
        }
        if (const auto& mean = d_means[column / d_folds]; !mean.empty()) {
            rows.push_back(mean.re(column % d_folds));
            sources.push_back(&filter.on_means[column]);
        }
    }
    Weights weights;
    weights.reserve(d_folds * rows.size());
    for (int piece = 0; piece < d_folds; ++piece)
        for (const Symbol* source : sources)
            weights.push_back(source[piece * d_columns]);
    kernels::accumulate(out, 0, rows, weights, filter.begin, filter.end);
}

} // namespace gr::rateless
