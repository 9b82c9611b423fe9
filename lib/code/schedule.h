// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layer_decoder.h"

#include <cmath>
#include <functional>

namespace gr::rateless {

/// Which layer of a message to visit next, and for how long.
///
/// This is iterative soft interference cancellation. Well under its threshold, a turbo decoder
/// already removes a third of a layer's error. Cancelling that raises the SINR of the other layers,
/// and theirs then raises its own. Each visit goes to the layer whose error should fall most.
///
/// Three tests save visits, the cheapest first: the information held, each layer's predicted SINR,
/// and the SINR measured at the filter's output.
class Schedule
{
public:
    /// Without `soft` cancellation, a visit is of use only if it may decode the layer.
    Schedule(const Code& code, bool soft);

    void note(const Observation& observation);

    /// The nats for each codeword symbol with which half of all codewords decode.
    double least_information() const { return std::log1p(d_threshold); }

    /// Starts a round of visits, given the nats held for each symbol of a codeword. Returns false
    /// if it is not worth one.
    bool open_round(double nats);

    struct Visit {
        int layer;
        double sinr; ///< as predicted
        StopRule stop_rule;
    };

    std::optional<Visit> next(const std::function<double(int)>& sinr_of) const;

    /// Notes that the layer was filtered out, with the noise measured over the noise predicted.
    /// Returns whether to go on and decode it.
    bool confirm(const Visit& visit, double noise_ratio);

    /// Notes the variance that a failed visit left, and whether it was still gaining.
    void note_failure(int layer, double variance, bool unfinished);

    void set_decoded(int layer) { d_layers[layer] = {true}; }
    bool is_decoded(int layer) const { return d_layers[layer].decoded; }
    int layers_decoded() const;
    void forget_layers();

private:
    /// A layer as its last visit left it.
    struct Layer {
        bool decoded = false;
        bool unfinished = false;
        double sinr = 0;
        double samples = 0;
        double variance = 1;
        double curve_point = 0; ///< see variance_at(); 0 until its first visit
    };

    /// How much more information there may be than reported, if the noise was overstated.
    double headroom() const;

    double curve_point(const Layer& layer, double sinr) const;
    bool deserves_retry(const Layer& layer, double sinr, int waiting) const;
    std::optional<Visit> largest_gain(const std::vector<double>& sinrs) const;
    std::optional<Visit> best_retry(const std::vector<double>& sinrs) const;

    bool d_soft;
    double d_scatter;     // 1 / √K: the scale on which one codeword's luck differs from another's
    double d_threshold;   // the SINR at which half of all codewords decode
    double d_gate;        // the least SINR at which a lucky one may
    double d_noise_ratio; // the least that measured over predicted noise is likely to be
    // Sums over all samples, in units of the reported noise.
    double d_samples = 0;
    double d_signal = 0;
    double d_energy = 0;
    double d_energy_variance = 0;
    int d_visits_left = 0; // bounds a round, whatever the samples are
    std::vector<Layer> d_layers;
};

} // namespace gr::rateless
