// SPDX-License-Identifier: GPL-3.0-or-later
#include "combiner.h"
#include "coupling.h"
#include "kernels.h"
#include "random.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string_view>

namespace gr::rateless {

namespace {

/// Blocks wait until there are this many, so that the large matrix of sums is swept less often.
constexpr int batch_size = 16;
/// What the ranges of one message may hold together.
constexpr std::size_t range_budget_bytes = 11 << 20;

/// Places of the block that have all heard the same rows. Partial blocks make more than one.
struct Range {
    int begin;
    int end;
    std::uint64_t signature; // of those rows, in any order
    Coupling coupling;
};

/// MMSE or MRC for a code without dither.
///
/// The matched filter's sums Z = HᴴY and the Coupling B are all it keeps of the blocks. With means
/// X and variances V for the other columns, column c is seen as Z_c - Σ B_ck (V_k Z_k + X_k).
/// MRC is the same with V = 0. Cancelling never touches Z, so it can be undone.
class LinearCombiner final : public Combiner
{
public:
    LinearCombiner(const Code& code, bool mmse)
        : d_folds(code.folds()), d_columns(code.columns()), d_symbols(code.block_symbols()),
          d_mmse(mmse), d_sums(d_columns, d_symbols), d_batch(batch_size, d_symbols),
          d_beliefs(code.layers()), d_filter_variances(d_columns, mmse ? 1 : 0)
    {
        d_ranges.push_back({0, d_symbols, 0, Coupling(d_columns)});
        while (d_grid < 64 && 4 * d_grid * d_ranges[0].coupling.bytes() < range_budget_bytes)
            d_grid *= 2;
    }

    void add(Observation observation) override
    {
        const int begin = cut(observation.begin, +1);
        const int end = cut(observation.end, -1);
        if (begin < end) {
            const auto& row = observation.row;
            const std::string_view bytes(reinterpret_cast<const char*>(row.data()),
                                         row.size() * sizeof(row[0]));
            for (Range& range : d_ranges)
                if (range.begin >= begin && range.end <= end) {
                    range.coupling.add_row(row, d_filter_variances);
                    range.signature += mix(std::hash<std::string_view>()(bytes));
                }
            hold(observation, begin, end);
        }
        merge_ranges();
    }

    void cancel(int layer, Belief belief) override
    {
        const double change = belief.variance - d_beliefs[layer].variance;
        if (d_mmse && change != 0) {
            for (Range& range : d_ranges)
                range.coupling.change_variance(layer * d_folds, d_folds, change);
            std::fill_n(&d_filter_variances[layer * d_folds], d_folds, belief.variance);
        }
        d_beliefs[layer] = std::move(belief);
    }

    bool takes_soft_beliefs() const override { return d_mmse; }

    double sinr(int layer) const override
    {
        const std::vector<double> variances = d_mmse ? std::vector<double>() : believed_variances();
        double nats = 0;
        for (const Range& range : d_ranges)
            nats += share(range) *
                    layer_nats(range.coupling, layer, d_mmse ? d_filter_variances : variances);
        return std::expm1(nats);
    }

    std::vector<double> successive_sinr() const override
    {
        const auto layers = static_cast<int>(d_beliefs.size());
        std::vector<double> result(layers);
        for (const Range& range : d_ranges) {
            Coupling coupling = range.coupling;
            for (int layer = 0; d_mmse && layer < layers; ++layer)
                if (d_beliefs[layer].variance != 1)
                    coupling.change_variance(layer * d_folds, d_folds,
                                             1 - d_beliefs[layer].variance);
            std::vector<double> variances(d_columns, 1);
            for (int layer = layers - 1; layer >= 0; --layer) {
                result[layer] += share(range) * layer_nats(coupling, layer, variances);
                std::fill_n(&variances[layer * d_folds], d_folds, 0);
                if (d_mmse)
                    coupling.change_variance(layer * d_folds, d_folds, -1);
            }
        }
        for (double& value : result)
            value = std::expm1(value);
        return result;
    }

    double information() const override
    {
        double nats = 0;
        if (d_mmse) {
            for (const Range& range : d_ranges)
                nats += share(range) * range.coupling.information() / d_folds;
            return nats;
        }
        const std::vector<double> sinr = successive_sinr();
        for (std::size_t layer = 0; layer < sinr.size(); ++layer)
            nats += d_beliefs[layer].variance * std::log1p(sinr[layer]);
        return nats;
    }

    void combine(int layer, Combined& out) override
    {
        flush();
        std::fill_n(out.weighted.re(), out.weighted.size(), 0.0F);
        const std::vector<double> variances = believed_variances();

        struct Term {
            int column;
            bool is_mean;
        };
        std::vector<Term> terms;
        std::vector<const float*> rows;
        for (int column = 0; column < d_columns; ++column) {
            if (d_filter_variances[column] > 0 || column / d_folds == layer) {
                terms.push_back({column, false});
                rows.push_back(d_sums.re(column));
            }
            if (const auto& mean = d_beliefs[column / d_folds].mean; !mean.empty()) {
                terms.push_back({column, true});
                rows.push_back(mean.re(column % d_folds));
            }
        }

        Weights weights(d_folds * rows.size());
        for (const Range& range : d_ranges) {
            auto weight = weights.begin();
            for (int piece = 0; piece < d_folds; ++piece) {
                const int own = layer * d_folds + piece;
                const double scale = output_scale(range.coupling, own, variances);
                for (const auto& [column, is_mean] : terms) {
                    const double variance = is_mean ? 1 : d_filter_variances[column];
                    if (column == own)
                        *weight++ = is_mean ? 0 : (d_mmse ? 1 : scale);
                    else
                        *weight++ = -scale * variance * range.coupling.at(own, column);
                }
                std::fill_n(&out.sinr[piece * d_symbols + range.begin], range.end - range.begin,
                            scale * strength(range.coupling, own));
            }
            kernels::accumulate(kernels::Product<float>{
                out.weighted.re(), d_folds, rows.data(), static_cast<int>(rows.size()),
                weights.data(), d_sums.stride(), range.begin, range.end});
        }
    }

private:
    double share(const Range& range) const { return 1.0 * (range.end - range.begin) / d_symbols; }

    static double strength(const Coupling& coupling, int column)
    {
        return std::max(coupling.at(column, column).real(), 0.0);
    }

    std::vector<double> believed_variances() const
    {
        std::vector<double> variances(d_columns);
        for (int column = 0; column < d_columns; ++column)
            variances[column] = d_beliefs[column / d_folds].variance;
        return variances;
    }

    /// A column's SINR over its strength.
    double output_scale(const Coupling& coupling, int own, const std::vector<double>& variances) const
    {
        const double signal = strength(coupling, own);
        if (d_mmse)
            return 1 / std::max(1 - variances[own] * signal, 1e-12);
        double disturbance = signal;
        for (int column = 0; column < d_columns; ++column)
            if (column != own)
                disturbance += variances[column] * std::norm(coupling.at(own, column));
        return signal > 0 ? signal / disturbance : 0;
    }

    double layer_nats(const Coupling& coupling, int layer, const std::vector<double>& variances) const
    {
        double product = 1;
        for (int own = layer * d_folds; own < (layer + 1) * d_folds; ++own)
            product *= 1 + output_scale(coupling, own, variances) * strength(coupling, own);
        return std::log(product) / d_folds;
    }

    /// Makes `place` the edge of a range, and returns it. Once the ranges are many, it first moves
    /// in `direction` to an old edge or a fixed grid, which gives up some samples to bound memory.
    int cut(int place, int direction)
    {
        const auto range = std::find_if(d_ranges.begin(), d_ranges.end(),
                                        [&](const Range& each) { return each.end > place; });
        if (range == d_ranges.end())
            return place;
        const bool crowded = static_cast<int>(d_ranges.size()) > d_grid;
        for (; place != range->begin && place != range->end; place += direction)
            if (!crowded || on_grid(place)) {
                Range before = *range;
                before.end = range->begin = place;
                d_ranges.insert(range, std::move(before));
                break;
            }
        return place;
    }

    bool on_grid(int place) const
    {
        const int cell = (place * d_grid + d_symbols - 1) / d_symbols;
        return cell * d_symbols / d_grid == place;
    }

    void merge_ranges()
    {
        for (auto i = d_ranges.size() - 1; i > 0; --i)
            if (d_ranges[i - 1].signature == d_ranges[i].signature) {
                d_ranges[i - 1].end = d_ranges[i].end;
                d_ranges.erase(d_ranges.begin() + i);
            }
    }

    void hold(const Observation& observation, int begin, int end)
    {
        if (d_held.size() == batch_size)
            flush();
        const auto slot = static_cast<int>(d_held.size());
        std::fill_n(d_batch.re(slot), 2 * d_batch.stride(), 0.0F);
        for (int i = begin; i < end; ++i)
            d_batch.set(slot, i, observation.samples[i - observation.begin]);
        d_held.emplace_back(observation.row.begin(), observation.row.end());
    }

    /// Adds the held blocks to the sums.
    void flush()
    {
        const auto count = static_cast<int>(d_held.size());
        std::vector<const float*> rows(count);
        Weights weights(d_columns * count);
        for (int slot = 0; slot < count; ++slot) {
            rows[slot] = d_batch.re(slot);
            for (int column = 0; column < d_columns; ++column)
                weights[column * count + slot] = std::conj(d_held[slot][column]);
        }
        kernels::accumulate(kernels::Product<float>{d_sums.re(), d_columns, rows.data(), count,
                                                    weights.data(), d_sums.stride(), 0, d_symbols});
        d_held.clear();
    }

    int d_folds;
    int d_columns;
    int d_symbols;
    bool d_mmse;
    int d_grid = 8;
    Planes<float> d_sums;
    Planes<float> d_batch;
    std::vector<Weights> d_held; // the row of each block in d_batch
    std::vector<Belief> d_beliefs;
    std::vector<double> d_filter_variances;
    std::vector<Range> d_ranges;
};

} // namespace

std::unique_ptr<Combiner> make_linear_combiner(const Code& code, Combining combining)
{
    return std::make_unique<LinearCombiner>(code, combining != Combining::mrc);
}

} // namespace gr::rateless
