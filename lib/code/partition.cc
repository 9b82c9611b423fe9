// SPDX-License-Identifier: GPL-3.0-or-later
#include "partition.h"

#include <Eigen/Core>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace gr::rateless {

namespace {

/// The share of a message's information that one more class has to save.
constexpr double least_saving = 0.004;
constexpr int sampled_places = 384;
constexpr int power_iterations = 3;
constexpr int refinements = 2;

using Members = std::vector<int>;

/// Clusters places by their errors e = 1 / (1 + snr), one for each uneven block.
///
/// Equalised to one SNR, a class keeps -ln(mean e) nats of each symbol, where its places on their
/// own hold the mean of -ln(e). The loss is the Itakura-Saito divergence from the class's mean, so
/// Lloyd's algorithm lowers it (Banerjee et al., "Clustering with Bregman divergences", 2005).
class Clustering
{
public:
    Clustering(const BlockStore& store, const std::vector<int>& slots)
        : d_errors(slots.size(), store.symbols())
    {
        for (std::size_t i = 0; i < slots.size(); ++i)
            d_errors.row(i) =
                Eigen::Map<const Eigen::RowVectorXf>(store[slots[i]].snrs.data(), store.symbols());
        d_errors = (1 + d_errors.array()).inverse();
    }

    /// Splits the class that gains most by it, again and again. It takes only a sample of places.
    std::vector<Members> divide(int most_classes, double least_nats_a_place) const
    {
        const auto symbols = static_cast<int>(d_errors.cols());
        const int step = std::max(symbols / sampled_places, 1);
        std::vector<Members> classes(1);
        for (int place = step / 2; place < symbols; place += step)
            classes[0].push_back(place);
        const double least_nats = least_nats_a_place * classes[0].size();
        std::vector<Split> splits;
        int changed = 0;
        while (static_cast<int>(classes.size()) < most_classes) {
            splits.push_back(split(classes.back()));
            if (classes.size() > 1)
                splits[changed] = split(classes[changed]);
            const auto best = std::max_element(splits.begin(), splits.end(),
                                               [](auto& a, auto& b) { return a.nats < b.nats; });
            if (!(best->nats > least_nats))
                break;
            changed = static_cast<int>(best - splits.begin());
            classes[changed] = std::move(best->low);
            classes.push_back(std::move(best->high));
        }
        return classes;
    }

    /// Puts every place in the class that suits it best.
    void refine(std::vector<Members>& classes) const
    {
        Eigen::MatrixXf means(classes.size(), d_errors.rows());
        for (std::size_t i = 0; i < classes.size(); ++i) {
            means.row(i) = mean(classes[i]);
            classes[i].clear();
        }
        const Eigen::VectorXf offsets = means.array().log().rowwise().sum();
        const Eigen::MatrixXf costs = (means.cwiseInverse() * d_errors).colwise() + offsets;
        for (int place = 0; place < costs.cols(); ++place) {
            int best = 0;
            costs.col(place).minCoeff(&best);
            classes[best].push_back(place);
        }
        classes.erase(std::remove(classes.begin(), classes.end(), Members()), classes.end());
    }

private:
    struct Split {
        Members low;
        Members high;
        double nats = 0; // that it saves
    };

    Eigen::VectorXf mean(const Members& members) const
    {
        Eigen::VectorXf sum = Eigen::VectorXf::Zero(d_errors.rows());
        for (const int place : members)
            sum += d_errors.col(place);
        return sum / members.size();
    }

    double kept_nats(const Members& members) const
    {
        return -1.0 * members.size() * mean(members).array().log().sum();
    }

    /// Cuts through the mean of the errors' logarithms, across their principal axis.
    Split split(const Members& members) const
    {
        Eigen::MatrixXf centred(d_errors.rows(), members.size());
        for (std::size_t i = 0; i < members.size(); ++i)
            centred.col(i) = d_errors.col(members[i]);
        centred = centred.array().log();
        centred.colwise() -= centred.rowwise().mean().eval();
        int farthest = 0;
        centred.colwise().squaredNorm().maxCoeff(&farthest);
        Eigen::VectorXf along = centred.transpose() * centred.col(farthest);
        for (int i = 1; i < power_iterations; ++i)
            along = centred.transpose() * (centred * along).normalized();

        Split result;
        for (std::size_t i = 0; i < members.size(); ++i)
            (along[i] < 0 ? result.low : result.high).push_back(members[i]);
        if (!result.low.empty() && !result.high.empty())
            result.nats = kept_nats(result.low) + kept_nats(result.high) - kept_nats(members);
        return result;
    }

    Eigen::MatrixXf d_errors; // a column for each place
};

/// What the uneven blocks lose, in nats for each place, if classes lie between these edges.
double loss_between(const std::vector<int>& edges, const BlockStore& store,
                    const std::vector<int>& uneven)
{
    double nats = 0;
    for (const int slot : uneven) {
        nats += store[slot].summary().nats;
        for (std::size_t i = 1; i < edges.size(); ++i)
            nats -= std::log1p(store[slot].equalised_snr(edges[i - 1], edges[i])) *
                    (edges[i] - edges[i - 1]) / store.symbols();
    }
    return nats;
}

} // namespace

Partition::Partition(int symbols) : places(symbols), edges{0, symbols}
{
    std::iota(places.begin(), places.end(), 0);
}

Partition partition(const BlockStore& store, int most_classes)
{
    Partition result(store.symbols());
    std::vector<int> uneven;
    double nats = 0;
    for (int slot = 0; slot < store.size(); ++slot) {
        nats += store[slot].summary().nats;
        if (!store[slot].summary().is_even)
            uneven.push_back(slot);
    }
    if (loss_between(result.edges, store, uneven) <= least_saving * nats)
        return result;

    // On a flat channel only parts of blocks are uneven, and their ends say where to cut.
    std::set<int> ends{0, store.symbols()};
    for (const int slot : uneven)
        ends.insert(store[slot].heard_end);
    const std::vector<int> edges(ends.begin(), ends.end());
    if (edges.size() > 2 && static_cast<int>(edges.size()) - 1 <= most_classes &&
        loss_between(edges, store, uneven) <= least_saving * nats) {
        result.edges = edges;
        return result;
    }

    const Clustering clustering(store, uneven);
    auto classes = clustering.divide(most_classes, least_saving * nats);
    if (classes.size() == 1)
        return result;
    for (int i = 0; i < refinements; ++i)
        clustering.refine(classes);

    // In this order, classes that are each one stretch leave every place where it is.
    std::sort(classes.begin(), classes.end());
    result.places.clear();
    result.edges = {0};
    for (const Members& members : classes) {
        result.places.insert(result.places.end(), members.begin(), members.end());
        result.edges.push_back(static_cast<int>(result.places.size()));
    }
    return result;
}

} // namespace gr::rateless
