// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "combiner.h"

namespace gr::rateless {

/// One attempt at one layer: from the combiner's output, through the turbo decoder, to a belief.
/// Make one for each run of attempts, and use it only on the thread that made it.
class LayerDecoder
{
public:
    LayerDecoder(const Code& code, const DecoderOptions& options);

    /// Filters out `layer`. Returns the noise measured at the output over the noise predicted.
    double load(Combiner& combiner, int layer);

    struct Outcome {
        bool passed;
        int iterations;
    };

    /// Runs the turbo decoder on the loaded layer until its CRC passes. With `state` it goes on
    /// from an earlier attempt, and gives up once it stops gaining.
    Outcome decode(lte::DecoderState* state);

    /// The K / 8 bytes that decode() decided on.
    const std::uint8_t* bytes() const;

    /// Those bytes' symbols, taken as certain.
    Belief hard_belief() const;

    /// What decode() learnt beyond its input, as a Gaussian belief.
    Belief soft_belief();

private:
    const Code& d_code;
    const DecoderOptions& d_options;
    Combined d_combined;
    std::vector<float> d_llr;
    int d_layer = 0;
    double d_noise_ratio = 1;
};

} // namespace gr::rateless
