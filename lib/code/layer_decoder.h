// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "combiner.h"
#include "parity_store.h"

#include "lte/extended.h"

namespace gr::rateless {

/// How long a visit to a layer goes on, unless its CRC passes first.
enum class Pace {
    glance,    ///< one iteration, which finds most of what a layer far under its threshold can tell
    brief,     ///< two
    hasty,     ///< while it gains quickly; going on is cheaper once the neighbours have helped
    patient,   ///< while it gains at all
    exhaustive ///< every iteration allowed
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
        bool unfinished = false; ///< it left in haste, while still gaining
        int iterations = 0;
    };

    /// Runs the turbo decoder on the loaded layer, going on from `state`, which a failure updates.
    Outcome decode(Pace pace, lte::KeptState& state);

    /// The K / 8 bytes that decode() decided on.
    const std::uint8_t* bytes() const;

    /// Those bytes' symbols, taken as certain.
    Belief hard_belief() const;

    /// What decode() learnt beyond its input, as a Gaussian belief.
    Belief soft_belief();

private:
    void load_turbo(const lte::KeptState& state);
    bool passes(float error_share) const;

    const Code& d_code;
    const DecoderOptions& d_options;
    const ParityStore& d_parity;
    bool d_soft;
    Combined d_combined;
    std::vector<float, RecyclingAllocator<float>> d_coded; // a value for each coded bit
    int d_layer = 0;
    double d_noise_ratio = 1;
};

} // namespace gr::rateless
