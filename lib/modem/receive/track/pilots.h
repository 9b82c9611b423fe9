// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_reader.h"

namespace gr::rateless::modem {

/// The channel as one known carrier shows it.
struct Pilot {
    int frame; ///< from the first of its range
    int tooth;
    Sample value;
    float weight; ///< the inverse of its noise, in units that the holder chooses
};

/// In the order of their frames.
using Pilots = std::vector<Pilot>;

/// Whether the preamble, with which these frames begin, is below about 3 dB.
bool is_weak(const Frames& frames);

/// The pilots of frames that were read for `range`, with weights of 1. Each frame of the preamble
/// gives one on every tooth. With `pool`, a weak preamble gives the mean of five carriers for
/// each: that is less noisy, but blurs long echoes.
Pilots take_pilots(const Frames& frames, const Layout& layout, FrameRange range, bool pool);

/// The same without `pool`, from frames that are not kept.
Pilots read_pilots(FrameReader& reader, const Layout& layout, const Motion& motion,
                   FrameRange range);

/// The mean power of each frame's pilots.
std::vector<float> frame_powers(const Pilots& pilots);

/// How one frame's pilots compare with what was expected of them. All are weighted sums.
struct PilotMatch {
    Sample correlation; ///< of heard * conj(expected)
    float heard = 0;    ///< energy
    float expected = 0; ///< energy
    float count = 0;    ///< what the error would be for noise of unit variance

    /// The energy of the difference, once the frame is turned back by `phase`.
    float error(float phase) const
    {
        const float agreed = times(correlation, loop_phasor(-phase)).real();
        return std::max(heard + expected - 2 * agreed, 0.0F);
    }
};

/// The noise variances of the frames from `first` to `end`, from their pilots' errors. It is steady
/// where it can be, yet follows steps and pulses of interference without smearing them.
void measure_noise(const std::vector<PilotMatch>& matches, const std::vector<float>& errors,
                   FrameRange range, std::vector<float>& variances);

} // namespace gr::rateless::modem
