// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coupling.h"
#include "residual.h"

namespace gr::rateless {

/// Places that share their filters: positions begin to end of the Residual.
struct PlaceClass {
    int begin;
    int end;
    double share; ///< of all places
    Coupling coupling;
};

/// Keeps the classes of a message, their filters and its residual in step with the blocks heard.
///
/// Exact filters would differ at every place. So places with like SNRs form a class, and each block
/// is equalised to one SNR within it. That loses less once some layers are cancelled, so where it
/// loses much it is done again then. All this waits until a filter is asked for.
class PlaceClasses
{
public:
    /// Without `mmse` the filters are matched filters, whatever the variances are.
    PlaceClasses(const Code& code, bool mmse);
    PlaceClasses(const PlaceClasses&) = delete;
    PlaceClasses& operator=(const PlaceClasses&) = delete;
    ~PlaceClasses() = default;

    void add(Observation observation);
    void cancel(int layer, Belief belief);

    const std::vector<PlaceClass>& current();
    /// It belongs to the classes that current() last gave.
    Residual& residual() { return d_residual; }
    const std::vector<double>& variances() const { return d_variances; }

    /// A class's coupling as if nothing were cancelled.
    Coupling uncancelled(const PlaceClass& each) const;

    /// What the blocks tell of the columns, in nats for each place, before they are equalised.
    double information();

    std::size_t bytes() const;

private:
    struct Loading {
        double lost_at_first; // nats for each place, by equalising with nothing cancelled
        double lost;          // and as it was loaded
        double power;         // that was left of the block then
    };

    const std::vector<double>& filter_variances() const { return d_mmse ? d_variances : d_zeros; }
    int most_classes() const;
    int first_uneven() const;
    void start_over();
    void refresh();
    void sort_places();
    double lost_share();
    void load();
    double power_left(int slot) const;
    bool is_worth_reloading() const;
    double estimate_information();

    int d_folds;
    int d_columns;
    bool d_mmse;
    std::vector<double> d_variances; // of each column, as believed
    std::vector<double> d_zeros;
    BlockStore d_store;
    Residual d_residual;
    std::vector<PlaceClass> d_classes;
    bool d_is_sorted = false; // or else there is one class, for estimate_information()
    int d_coupled = 0;        // the first slot that has changed since the couplings took it in
    int d_loaded = 0;         // and since the residual did
    int d_alike = 0;          // the slots before this have one SNR in all classes
    std::vector<Loading> d_loadings; // of each slot
    double d_lost_at_sorting = 0;
};

} // namespace gr::rateless
