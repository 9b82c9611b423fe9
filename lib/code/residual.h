// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "belief.h"
#include "block_store.h"

namespace gr::rateless {

/// The samples of a message, equalised, with the layers' means subtracted.
///
/// Its places lie in an order of its own, so that each class is one stretch. `begin` and `end`
/// count in that order.
class Residual
{
public:
    /// `store` must outlive it.
    Residual(const Code& code, const BlockStore& store);

    const std::vector<int>& order() const { return d_order; }
    /// Every slot has to be loaded again after this.
    void reorder(const std::vector<int>& order);

    /// Drops the samples, and keeps the means.
    void clear();

    /// The one SNR that a stretch of a block has once it is equalised, with nothing cancelled.
    double equalised_snr(int slot, int begin, int end) const;

    /// Starts to load the store's slots from `first` on, by putting in what the means predict.
    void predict(int first);
    /// Replaces a stretch of that prediction by what was heard beyond it, equalised to unit gain.
    /// `power` is that of the prediction's error. Returns the stretch's one SNR.
    double load(int slot, int begin, int end, float power);

    /// Replaces what is subtracted for a layer.
    void cancel(int layer, Belief belief);

    /// One for each piece of a layer.
    struct Filter {
        Weights weights;          ///< for each slot, piece after piece
        std::vector<float> gains; ///< that the piece itself has at the output
    };

    /// Writes a stretch of a layer's filter outputs, with its own mean put back. Stretches must
    /// come in order, since each may spoil the start of the next.
    void filter(int layer, const Filter& filter, int begin, int end, Planes<float>& out) const;

    // A pass over the samples takes nearly as long for one column as for several. So in a code
    // without folds, decoded layers wait to be subtracted together, and filters can run together.
    static constexpr int columns_at_once = 4;

    bool has_waiting() const { return !d_waiting.empty(); }

    /// Runs the filters that `layer` and the next few below it will have if each decodes in turn.
    /// None may be waiting. filter() uses the result for as long as that comes true.
    void filter_ahead(int layer, const Weights& weights, int begin, int end);

    bool is_reordered() const { return d_is_reordered; }
    /// Puts three rows of values from this order back in the block's.
    void restore_order(float* first, float* second, float* third) const;

    std::size_t bytes() const;

private:
    /// Adds `sign` times these layers' means, as each slot from `first` on would carry them.
    void mix_in(const std::vector<int>& layers, float sign, int first);
    template <typename T>
    void mix_in(Planes<T> Belief::*form, const std::vector<int>& layers, float scale, int first);
    void subtract_waiting();
    const float* filtered_ahead(int layer) const;

    const BlockStore& d_store;
    int d_folds;
    std::vector<int> d_order;     // the place at each position
    std::vector<int> d_positions; // of each place
    bool d_is_reordered = false;
    Planes<float> d_samples;
    std::vector<Belief> d_beliefs;
    std::vector<int> d_waiting; // decoded layers that are still in the samples
    Planes<float> d_ahead;
    std::optional<int> d_ahead_from; // the layer in its first row, while the samples stay the same
};

} // namespace gr::rateless
