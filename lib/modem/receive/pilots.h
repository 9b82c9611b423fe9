// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/waveform.h"

#include <vector>

namespace gr::rateless::modem {

/// The channel as the pilots of a burst show it, a comb for each group of frames.
struct Pilots {
    int frames = 0;
    std::vector<Comb> combs; ///< the last may be part empty

    int whole_groups() const { return frames / group_frames; }

    Sample& at(int frame, int pilot)
    {
        return combs[frame / group_frames][pilot_tooth(frame, pilot)];
    }
};

/// How one frame's pilots compare with what was expected of them.
struct PilotMatch {
    Sample correlation; ///< the sum of heard * conj(expected)
    float heard = 0;    ///< energy
    float expected = 0; ///< energy
    float error = 0;    ///< energy of the difference
};

/// Compares each frame with its group's comb in `expected`.
std::vector<PilotMatch> match(const Pilots& pilots, const std::vector<Comb>& expected);

/// Each frame's noise variance, from the mean square error of the pilots in it and around it.
/// It follows steps and pulses of interference without smearing them.
std::vector<float> noise_variances(const std::vector<float>& errors);

} // namespace gr::rateless::modem
