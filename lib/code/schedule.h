// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "combiner.h"

namespace gr::rateless {

/// Which layer of a message is worth a turbo decoding next. Its gates go from cheap to dear: the
/// information held, then each layer's predicted SINR, then the SINR measured at the filter's
/// output.
class Schedule
{
public:
    explicit Schedule(const Code& code);

    void note(const Observation& observation);

    /// Starts a round of attempts. Returns false if it is not worth one.
    bool open_round(double progress);

    /// The layer with the best SINR among those worth an attempt.
    std::optional<int> next(const Combiner& combiner) const;

    /// Notes that a layer was filtered out, with its predicted SINR and the noise measured over the
    /// noise predicted. Returns whether to go on and decode it.
    bool confirm(int layer, double sinr, double noise_ratio);

    void set_decoded(int layer) { d_layers[layer].decoded = true; }
    bool is_decoded(int layer) const { return d_layers[layer].decoded; }
    int layers_decoded() const;
    void forget_layers();

private:
    struct Layer {
        bool decoded = false;
        double tried_sinr = 0;
        double tried_samples = 0;
    };

    /// How much more information there may be than reported, if the noise was overstated.
    double headroom() const;

    double d_scatter;     // 1 / √K: the scale on which one codeword's luck differs from another's
    double d_gate;        // the least SINR for an attempt
    double d_noise_ratio; // the least that measured over predicted noise is likely to be
    // Sums over all samples, in units of the reported noise.
    double d_samples = 0;
    double d_signal = 0;
    double d_energy = 0;
    double d_energy_variance = 0;
    int d_looks_left = 0; // bounds a round, whatever the samples are
    std::vector<Layer> d_layers;
};

} // namespace gr::rateless
