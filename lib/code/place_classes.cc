// SPDX-License-Identifier: GPL-3.0-or-later
#include "place_classes.h"

#include "partition.h"

#include <algorithm>
#include <cmath>

namespace gr::rateless {

namespace {

/// How many entries the classes' filters may have for each place of a block. Updating that many
/// takes about as long as the rest of a visit to a layer.
constexpr int entries_a_place = 64;
constexpr int class_limit = 8;
/// A class of fewer places would leave vectors half empty.
constexpr int places_a_class = 24;

/// The places are sorted again once the share of information lost has grown by both of these.
constexpr double tolerated_factor = 1.3;
constexpr double tolerated_share = 0.003;

/// The blocks are equalised again if they lost so many nats each, once the power that is left of
/// them has fallen to this share, or risen as far. Doing it more eagerly gains under a point.
constexpr double loss_worth_reloading = 0.06;
constexpr double power_worth_reloading = 0.65;

/// More blocks than this are condensed before they are filtered.
int most_filtered(int columns)
{
    return columns + columns / 4 + 16;
}

/// And more than this at once, which bounds the memory.
int most_stored(int columns)
{
    return 2 * most_filtered(columns);
}

} // namespace

PlaceClasses::PlaceClasses(const Code& code, bool mmse)
    : d_folds(code.folds()), d_columns(code.columns()), d_mmse(mmse), d_variances(d_columns, 1),
      d_zeros(d_columns), d_store(code), d_residual(code, d_store)
{
    start_over();
}

void PlaceClasses::add(Observation observation)
{
    const int slot = d_store.add(std::move(observation));
    d_coupled = std::min(d_coupled, slot);
    d_loaded = std::min(d_loaded, slot);
    if (d_store.size() > most_stored(d_columns)) {
        d_store.condense();
        start_over();
    }
}

void PlaceClasses::cancel(int layer, Belief belief)
{
    const double variance = belief.variance;
    const int first = layer * d_folds;
    const double change = variance - d_variances[first];
    const bool was_given_up = first >= d_classes[0].coupling.columns();
    if (was_given_up && change != 0)
        start_over();
    std::fill_n(&d_variances[first], d_folds, variance);
    d_residual.cancel(layer, std::move(belief));

    // The residual is rid of the known layers, so their filters need no more updates.
    const auto last = std::find_if(d_variances.rbegin(), d_variances.rend(),
                                   [](double each) { return each > 0; });
    for (PlaceClass& each : d_classes) {
        if (d_mmse && change != 0)
            each.coupling.change_variance(first, d_folds, change);
        if (d_is_sorted)
            each.coupling.shrink(static_cast<int>(d_variances.rend() - last));
    }
    if (is_worth_reloading())
        d_loaded = d_coupled = std::min(d_loaded, first_uneven());
}

const std::vector<PlaceClass>& PlaceClasses::current()
{
    if (!d_is_sorted || d_loaded < d_store.size())
        refresh();
    return d_classes;
}

Coupling PlaceClasses::uncancelled(const PlaceClass& each) const
{
    Coupling coupling(d_store.rows(), d_columns);
    const std::vector<double> variances(d_columns, d_mmse ? 1 : 0);
    for (int slot = 0; slot < d_store.size(); ++slot)
        coupling.set_snr(slot, d_residual.equalised_snr(slot, each.begin, each.end), variances);
    return coupling;
}

double PlaceClasses::information()
{
    if (!d_is_sorted)
        return estimate_information();
    double nats = 0;
    for (const PlaceClass& each : current())
        nats += each.share * each.coupling.information();
    for (const Loading& loading : d_loadings)
        nats += loading.lost;
    return nats;
}

std::size_t PlaceClasses::bytes() const
{
    return d_store.bytes() + d_residual.bytes() + d_classes.size() * d_classes[0].coupling.bytes();
}

int PlaceClasses::most_classes() const
{
    const int symbols = d_store.symbols();
    const int affordable = entries_a_place * symbols / (d_columns * std::max(d_store.size(), 1));
    return std::clamp(std::min(affordable, symbols / places_a_class), 2, class_limit);
}

int PlaceClasses::first_uneven() const
{
    int slot = 0;
    while (slot < d_store.size() && d_store[slot].summary().is_even)
        ++slot;
    return slot;
}

void PlaceClasses::start_over()
{
    d_classes = {{0, d_store.symbols(), 1, Coupling(d_store.rows(), d_columns)}};
    d_is_sorted = false;
    d_coupled = d_loaded = 0;
    d_alike = most_stored(d_columns);
    d_loadings.clear();
    d_residual.clear();
}

void PlaceClasses::refresh()
{
    if (d_store.size() > most_filtered(d_columns)) {
        d_store.condense();
        start_over();
    }
    d_loadings.resize(d_store.size());
    if (!d_is_sorted || static_cast<int>(d_classes.size()) > 2 * most_classes() ||
        lost_share() > tolerated_factor * d_lost_at_sorting + tolerated_share) {
        sort_places();
        d_lost_at_sorting = lost_share();
    }
    if (2 * d_coupled < d_store.size()) { // starting afresh is then less work
        for (PlaceClass& each : d_classes)
            each.coupling.clear();
        d_coupled = d_loaded = 0;
    }
    load();
    d_coupled = d_loaded = d_store.size();
    d_alike = std::min(d_alike, first_uneven());
}

void PlaceClasses::sort_places()
{
    // Even blocks look the same from every class. So where only the last few are uneven, as when a
    // message ends in part of a block, the new classes go on from an old one.
    const Partition sorted = partition(d_store, most_classes());
    d_coupled = std::min({d_coupled, d_alike, first_uneven()});
    d_loaded = std::min(d_loaded, d_coupled);
    d_alike = d_store.size();
    if (sorted.places != d_residual.order()) {
        d_residual.reorder(sorted.places);
        d_loaded = 0;
    }
    const Coupling start = std::move(d_classes[0].coupling);
    d_classes.clear();
    for (int i = 0; i < sorted.size(); ++i) {
        const int begin = sorted.edges[i], end = sorted.edges[i + 1];
        d_classes.push_back({begin, end, 1.0 * (end - begin) / d_store.symbols(), start});
    }
    d_is_sorted = true;
}

/// Of the blocks' information, by equalising the uneven ones with nothing cancelled.
double PlaceClasses::lost_share()
{
    double held = 1e-30, lost = 0;
    for (int slot = 0; slot < d_store.size(); ++slot) {
        const auto& [nats, is_even] = d_store[slot].summary();
        double& own = d_loadings[slot].lost_at_first;
        if (slot >= d_loaded) {
            own = 0;
            for (const PlaceClass& each : d_classes)
                if (!is_even)
                    own +=
                        each.share *
                        (nats - std::log1p(d_residual.equalised_snr(slot, each.begin, each.end)));
        }
        held += nats;
        lost += own;
    }
    return lost / held;
}

void PlaceClasses::load()
{
    d_residual.predict(d_loaded);
    for (int slot = d_loaded; slot < d_store.size(); ++slot) {
        Loading& loading = d_loadings[slot];
        loading.power = power_left(slot);
        loading.lost = d_store[slot].summary().is_even ? 0 : d_store[slot].nats(loading.power);
    }
    // Class by class, so that a coupling stays in the cache.
    for (PlaceClass& each : d_classes)
        for (int slot = d_loaded; slot < d_store.size(); ++slot) {
            Loading& loading = d_loadings[slot];
            const double snr = d_residual.load(slot, each.begin, each.end, loading.power);
            if (slot >= d_coupled)
                each.coupling.set_snr(slot, snr, filter_variances());
            if (!d_store[slot].summary().is_even)
                loading.lost -= each.share * std::log1p(snr * loading.power);
        }
}

/// Of a block, once the means are subtracted.
double PlaceClasses::power_left(int slot) const
{
    double power = 0;
    for (int column = 0; column < d_columns; ++column)
        power += d_variances[column] * std::norm(d_store.rows().at(slot, column));
    return power;
}

bool PlaceClasses::is_worth_reloading() const
{
    const auto slots = static_cast<int>(d_loadings.size());
    double lost = 0;
    for (const Loading& loading : d_loadings)
        lost += loading.lost;
    if (lost <= loss_worth_reloading * slots)
        return false;
    double now = 0, then = 0;
    for (int slot = 0; slot < slots; ++slot) {
        now += power_left(slot);
        then += d_loadings[slot].power;
    }
    return std::min(now, then) < power_worth_reloading * std::max(now, then);
}

/// Gives each block the one SNR that carries as much as its own do.
double PlaceClasses::estimate_information()
{
    Coupling& coupling = d_classes[0].coupling;
    const int count = std::min(d_store.size(), most_filtered(d_columns));
    const auto snr = [&](int slot) { return std::expm1(d_store[slot].summary().nats); };
    for (; d_coupled < count; ++d_coupled)
        coupling.set_snr(d_coupled, snr(d_coupled), filter_variances());

    // By now every direction has been heard, and further rows are taken to add to all alike.
    double energy = 0;
    for (int slot = count; slot < d_store.size(); ++slot)
        energy += snr(slot);
    return d_columns *
           std::log1p(std::expm1(coupling.information() / d_columns) + energy / d_columns);
}

} // namespace gr::rateless
