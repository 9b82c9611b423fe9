// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
    void clear() { d_samples = d_samples.alike(0); }

    /// The one SNR that a stretch of a block has once it is equalised, with nothing cancelled.
    double equalised_snr(int slot, int begin, int end) const;

    /// Starts to load the store's slots from `first` on, by putting in what the means predict.
    void predict(int first);
    /// Replaces a stretch of that prediction by what was heard beyond it, equalised to unit gain.
    /// `power` is that of the prediction's error. Returns the stretch's one SNR.
    double load(int slot, int begin, int end, float power);

    /// Replaces a layer's mean. An empty one is zero.
    void set_mean(int layer, Planes<float> mean);

    /// What a layer's filters read: every slot, and then the pieces of its mean, if it has one.
    std::vector<const float*> inputs(int layer) const;

    bool is_reordered() const { return d_is_reordered; }
    /// Puts values from this order back in the block's.
    void restore_order(const float* values, float* out) const;

    std::size_t bytes() const;

private:
    /// Adds `sign` times these layers' means, as each slot from `first` on would carry them.
    void mix_in(const std::vector<int>& layers, float sign, int first);

    const BlockStore& d_store;
    int d_folds;
    std::vector<int> d_order;     // the place at each position
    std::vector<int> d_positions; // of each place
    bool d_is_reordered = false;
    Planes<float> d_samples;
    std::vector<Planes<float>> d_means;
};

} // namespace gr::rateless
