// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "combiner.h"
#include "parity_store.h"

#include "lte/extended.h"

namespace gr::rateless {

/// When the turbo decoder stops in a visit to a layer, unless the CRC passes first.
enum class StopRule {
    one_iteration, ///< that finds most of what a layer far under its threshold can tell
    two_iterations,
    while_converging_fast, ///< the rest is cheaper once other layers have been cancelled further
    while_converging,
    all_iterations
};

/// One visit to one layer: from the combiner's output, through the turbo decoder, to a belief.
/// Make one for each run of visits, and use it only on the thread that made it.
class LayerDecoder
{
public:
    /// `soft` says whether soft_belief() will follow a failure.
    LayerDecoder(const Code& code, const DecoderOptions& options, const ParityStore& parity,
                 bool soft);

    /// Filters out `layer`. Returns the noise measured at the output over the noise predicted.
    double load(Combiner& combiner, int layer);

    struct Outcome {
        bool passed = false;
        bool unfinished = false; ///< it stopped early, while still converging
        int iterations = 0;
    };

    /// Runs the turbo decoder on the loaded layer, going on from `state`, which a failure updates.
    Outcome decode(StopRule stop_rule, lte::KeptState& state);

    /// The K / 8 bytes that decode() decided on.
    const std::uint8_t* bytes() const;

    /// Those bytes' symbols, taken as certain.
    Belief hard_belief() const;

    /// What decode() learnt beyond its input, as a Gaussian belief.
    Belief soft_belief();

private:
    void load_turbo(const lte::KeptState& state);
    /// Those that are not worth a check, which costs a quarter as much as they do.
    int blind_iterations() const;
    bool passes(float error_share) const;

    const Code& d_code;
    const DecoderOptions& d_options;
    const ParityStore& d_parity;
    bool d_soft;
    Combined d_combined;
    UnzeroedVector<float> d_coded; // a value for each coded bit
    int d_layer = 0;
    double d_noise_ratio = 1;
    double d_sinr = 0; // the mean, as measured
};

} // namespace gr::rateless
