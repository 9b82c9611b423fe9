// SPDX-License-Identifier: GPL-3.0-or-later
#include "combiner.h"
#include "kernels.h"
#include "place_classes.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::rateless {

namespace {

/// MMSE or MRC for a code without dither.
///
/// A column's filter is applied to the residual, and the column's own mean is then put back.
class LinearCombiner final : public Combiner
{
public:
    LinearCombiner(const Code& code, bool mmse)
        : d_folds(code.folds()), d_layers(code.layers()), d_symbols(code.block_symbols()),
          d_mmse(mmse), d_classes(code, mmse)
    {
    }

    void add(Observation observation) override { d_classes.add(std::move(observation)); }

    void cancel(int layer, Belief belief) override { d_classes.cancel(layer, std::move(belief)); }

    double sinr(int layer) const override
    {
        return std::expm1(mean_nats(layer, d_classes.variances()));
    }

    std::vector<double> successive_sinr() const override
    {
        std::vector<double> result(d_layers);
        for (const PlaceClass& each : d_classes.current()) {
            Coupling coupling = d_classes.uncancelled(each);
            std::vector<double> variances(d_layers * d_folds, 1);
            for (int layer = d_layers - 1; layer >= 0; --layer) {
                result[layer] += each.share * nats(coupling, layer, variances);
                std::fill_n(&variances[layer * d_folds], d_folds, 0);
                if (d_mmse)
                    coupling.change_variance(layer * d_folds, d_folds, -1);
                coupling.shrink(layer * d_folds);
            }
        }
        for (double& value : result)
            value = std::expm1(value);
        return result;
    }

    double information() const override
    {
        if (d_mmse)
            return d_classes.information() / d_folds;
        double sum = 0;
        std::vector<double> variances = d_classes.variances();
        for (int layer = d_layers - 1; layer >= 0; --layer) {
            if (variances[layer * d_folds] > 0)
                sum += mean_nats(layer, variances);
            std::fill_n(&variances[layer * d_folds], d_folds, 0);
        }
        return sum;
    }

    void combine(int layer, Combined& out) override
    {
        const std::vector<PlaceClass>& classes = d_classes.current();
        const Residual& residual = d_classes.residual();
        if (is_next_in_one_pass(layer))
            for (const PlaceClass& each : classes)
                filter_ahead(each, layer);
        for (const PlaceClass& each : classes)
            filter(each, layer, out);
        for (int piece = 0; residual.is_reordered() && piece < d_folds; ++piece)
            residual.restore_order(out.weighted.re(piece), out.weighted.im(piece),
                                   &out.sinr[piece * d_symbols]);
    }

    std::size_t bytes() const override { return d_classes.bytes(); }

private:
    using PerPiece = std::array<double, Code::max_folds>;

    /// Whether the layers are decoding from the top down, with nothing known of the lower ones.
    bool is_next_in_one_pass(int layer) const
    {
        constexpr int count = Residual::columns_at_once;
        if (!d_mmse || d_folds > 1 || layer + 1 < count || d_classes.residual().has_waiting() ||
            d_classes.current()[0].coupling.slots() < count)
            return false;
        const std::vector<double>& variances = d_classes.variances();
        for (int other = 0; other < d_layers; ++other)
            if (variances[other] != (other > layer ? 0 : 1))
                return false;
        return true;
    }

    void filter_ahead(const PlaceClass& each, int layer) const
    {
        Coupling coupling = each.coupling;
        Weights weights;
        for (int own = layer; own > layer - Residual::columns_at_once; --own) {
            if (own < layer)
                coupling.change_variance(own + 1, 1, -1);
            const double scale = output_scales(coupling, own, d_classes.variances())[0];
            for (int slot = 0; slot < coupling.slots(); ++slot)
                weights.emplace_back(scale * coupling.weight(slot, own));
        }
        d_classes.residual().filter_ahead(layer, weights, each.begin, each.end);
    }

    void filter(const PlaceClass& each, int layer, Combined& out) const
    {
        const Coupling& coupling = each.coupling;
        const PerPiece scales = output_scales(coupling, layer, d_classes.variances());
        const int slots = coupling.slots();
        Residual::Filter filter{Weights(d_folds * slots), std::vector<float>(d_folds)};
        for (int piece = 0; piece < d_folds; ++piece) {
            const int own = layer * d_folds + piece;
            for (int slot = 0; slot < slots; ++slot)
                filter.weights[piece * slots + slot] =
                    Symbol(scales[piece] * coupling.weight(slot, own));
            filter.gains[piece] = static_cast<float>(scales[piece] * coupling.strength(own));
            std::fill_n(&out.sinr[piece * d_symbols + each.begin], each.end - each.begin,
                        filter.gains[piece]);
        }
        d_classes.residual().filter(layer, filter, each.begin, each.end, out.weighted);
    }

    /// Each piece's SINR over its strength.
    PerPiece output_scales(const Coupling& coupling, int layer,
                           const std::vector<double>& variances) const
    {
        const int first = layer * d_folds;
        PerPiece scales{};
        if (d_mmse) {
            for (int own = first; own < first + d_folds; ++own)
                scales[own - first] =
                    1 / std::max(1 - variances[own] * coupling.strength(own), 1e-12);
            return scales;
        }
        const Planes<double> cross = coupling.cross(first, d_folds);
        for (int piece = 0; piece < d_folds; ++piece) {
            const double signal = coupling.strength(first + piece);
            double disturbance = signal;
            for (int column = 0; column < coupling.columns(); ++column)
                if (column != first + piece)
                    disturbance += variances[column] * std::norm(cross.at(piece, column));
            scales[piece] = signal > 0 ? signal / disturbance : 0;
        }
        return scales;
    }

    double nats(const Coupling& coupling, int layer, const std::vector<double>& variances) const
    {
        const PerPiece scales = output_scales(coupling, layer, variances);
        double product = 1;
        for (int piece = 0; piece < d_folds; ++piece)
            product *= 1 + scales[piece] * coupling.strength(layer * d_folds + piece);
        return std::log(product) / d_folds;
    }

    double mean_nats(int layer, const std::vector<double>& variances) const
    {
        double sum = 0;
        for (const PlaceClass& each : d_classes.current())
            sum += each.share * nats(each.coupling, layer, variances);
        return sum;
    }

    int d_folds;
    int d_layers;
    int d_symbols;
    bool d_mmse;
    mutable PlaceClasses d_classes; // which catch up when they are read
};

} // namespace

std::unique_ptr<Combiner> make_linear_combiner(const Code& code, Combining combining)
{
    return std::make_unique<LinearCombiner>(code, combining != Combining::mrc);
}

} // namespace gr::rateless
