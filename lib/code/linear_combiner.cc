// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_store.h"
#include "combiner.h"
#include "coupling.h"
#include "random.h"

#include <algorithm>
#include <cmath>
#include <string_view>

namespace gr::rateless {

namespace {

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
/// With Z = HᴴY, the Coupling B, and means X and variances V for the other columns, column c is
/// seen as Z_c - Σ B_ck (V_k Z_k + X_k). MRC is the same with V = 0 in the filter.
class LinearCombiner final : public Combiner
{
public:
    LinearCombiner(const Code& code, bool mmse)
        : d_folds(code.folds()), d_columns(code.columns()), d_symbols(code.block_symbols()),
          d_layers(code.layers()), d_mmse(mmse), d_store(code), d_variances(d_columns, 1),
          d_zeros(d_columns)
    {
        d_ranges.push_back({0, d_symbols, 0, Coupling(d_columns)});
        while (d_grid < 64 && 4 * d_grid * d_ranges[0].coupling.bytes() < range_budget_bytes)
            d_grid *= 2;
    }

    void add(Observation observation) override
    {
        if (d_store.would_start_summing(observation.begin, observation.end))
            restore_coupling();
        const int begin = cut(observation.begin, +1);
        const int end = cut(observation.end, -1);
        if (begin < end) {
            const auto& row = observation.row;
            const std::string_view bytes(reinterpret_cast<const char*>(row.data()),
                                         row.size() * sizeof(row[0]));
            for (Range& range : d_ranges)
                if (range.begin >= begin && range.end <= end) {
                    range.coupling.add_row(row, filter_variances());
                    range.signature += mix(std::hash<std::string_view>()(bytes));
                }
            d_store.add(observation, begin, end);
        }
        merge_ranges();
    }

    void cancel(int layer, Belief belief) override
    {
        if (layer * d_folds >= d_ranges[0].coupling.columns())
            restore_coupling();
        const double change = belief.variance - d_variances[layer * d_folds];
        if (d_mmse && change != 0)
            for (Range& range : d_ranges)
                range.coupling.change_variance(layer * d_folds, d_folds, change);
        std::fill_n(&d_variances[layer * d_folds], d_folds, belief.variance);
        d_store.set_mean(layer, std::move(belief.mean));

        // Raw blocks have their known layers subtracted already, so B is needed only for the rest.
        if (!d_store.is_summing()) {
            const auto last = std::find_if(d_variances.rbegin(), d_variances.rend(),
                                           [](double variance) { return variance > 0; });
            d_ranges[0].coupling.shrink(d_variances.rend() - last);
        }
    }

    bool takes_soft_beliefs() const override { return d_mmse; }

    double sinr(int layer) const override
    {
        double nats = 0;
        for (const Range& range : d_ranges)
            nats += share(range) * layer_nats(range.coupling, layer, d_variances);
        return std::expm1(nats);
    }

    std::vector<double> successive_sinr() const override
    {
        std::vector<double> result(d_layers);
        for (const Range& range : d_ranges) {
            Coupling coupling = is_shrunk() ? rebuilt_coupling() : range.coupling;
            for (int first = 0; d_mmse && first < d_columns; first += d_folds)
                if (d_variances[first] != 1)
                    coupling.change_variance(first, d_folds, 1 - d_variances[first]);
            std::vector<double> variances(d_columns, 1);
            for (int layer = d_layers - 1; layer >= 0; --layer) {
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
        std::vector<double> variances = d_variances;
        for (int layer = d_layers - 1; layer >= 0; --layer) {
            for (const Range& range : d_ranges)
                if (variances[layer * d_folds] > 0)
                    nats += share(range) * layer_nats(range.coupling, layer, variances);
            std::fill_n(&variances[layer * d_folds], d_folds, 0);
        }
        return nats;
    }

    void combine(int layer, Combined& out) override
    {
        std::fill(out.weighted.begin(), out.weighted.end(), 0.0F);
        for (const Range& range : d_ranges) {
            const Filter filter = filter_for(layer, range);
            d_store.apply(filter, out.weighted);
            for (int piece = 0; piece < d_folds; ++piece)
                std::fill_n(&out.sinr[piece * d_symbols + range.begin], range.end - range.begin,
                            filter.sinr[piece]);
        }
    }

    std::size_t bytes() const override
    {
        return d_store.bytes() + d_ranges.size() * d_ranges[0].coupling.bytes();
    }

private:
    double share(const Range& range) const { return 1.0 * (range.end - range.begin) / d_symbols; }

    static double strength(const Coupling& coupling, int column)
    {
        return std::max(coupling.at(column, column).real(), 0.0);
    }

    const std::vector<double>& filter_variances() const { return d_mmse ? d_variances : d_zeros; }

    bool is_shrunk() const { return d_ranges[0].coupling.columns() < d_columns; }

    Coupling rebuilt_coupling() const
    {
        Coupling coupling(d_columns);
        for (int slot = 0; slot < d_store.held(); ++slot)
            coupling.add_row({d_store.row(slot), d_store.row(slot) + d_columns},
                             filter_variances());
        return coupling;
    }

    void restore_coupling()
    {
        if (is_shrunk())
            d_ranges[0].coupling = rebuilt_coupling();
    }

    Filter filter_for(int layer, const Range& range) const
    {
        const Weights zeros(d_folds * d_columns);
        const int columns = range.coupling.columns();
        Filter filter{layer, range.begin, range.end, columns, zeros, zeros, {}};
        for (int piece = 0; piece < d_folds; ++piece) {
            const int own = layer * d_folds + piece;
            const double scale = output_scale(range.coupling, own, d_variances);
            Symbol* on_sums = &filter.on_sums[piece * d_columns];
            Symbol* on_means = &filter.on_means[piece * d_columns];
            for (int column = 0; column < columns; ++column) {
                const auto weight = -scale * range.coupling.at(own, column);
                on_means[column] = weight;
                on_sums[column] = weight * filter_variances()[column];
            }
            on_means[own] = 0;
            on_sums[own] = d_mmse ? 1 : scale;
            filter.sinr.push_back(scale * strength(range.coupling, own));
        }
        return filter;
    }

    /// A column's SINR over its strength.
    double output_scale(const Coupling& coupling, int own,
                        const std::vector<double>& variances) const
    {
        const double signal = strength(coupling, own);
        if (d_mmse)
            return 1 / std::max(1 - variances[own] * signal, 1e-12);
        double disturbance = signal;
        for (int column = 0; column < coupling.columns(); ++column)
            if (column != own)
                disturbance += variances[column] * std::norm(coupling.at(own, column));
        return signal > 0 ? signal / disturbance : 0;
    }

    double layer_nats(const Coupling& coupling, int layer,
                      const std::vector<double>& variances) const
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

    int d_folds;
    int d_columns;
    int d_symbols;
    int d_layers;
    bool d_mmse;
    int d_grid = 8;
    BlockStore d_store;
    std::vector<double> d_variances; // of each column, as believed
    std::vector<double> d_zeros;
    std::vector<Range> d_ranges;
};

} // namespace

std::unique_ptr<Combiner> make_linear_combiner(const Code& code, Combining combining)
{
    return std::make_unique<LinearCombiner>(code, combining != Combining::mrc);
}

} // namespace gr::rateless
