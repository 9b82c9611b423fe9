// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/waveform.h"

namespace gr::rateless::modem {

/// Follows the drift between the two sample clocks through one burst, as a straight line from
/// the preamble: a delay shows as a slope of the pilots' phase across the carriers.
class ClockTracker
{
public:
    /// `reference` is the channel during the preamble.
    explicit ClockTracker(const Comb& reference);

    /// How many samples late a frame is expected.
    double delay(int frame) const { return d_drift * (frame - preamble_middle); }

    /// Takes the comb of the group around `frame`, read at the expected delays.
    void update(int frame, const Comb& comb);

    /// How much faster the sender's clock runs than ours.
    double offset_ppm() const { return -1e6 * d_drift / frame_samples; }

private:
    Comb d_reference;
    std::array<float, comb_size> d_lever{}; // radians a sample of delay, about the centre of power
    double d_energy = 0;
    double d_inertia = 0; // the sum of power * lever^2
    double d_drift = 0;   // samples a frame
    double d_precision;   // the inverse of its variance
};

} // namespace gr::rateless::modem
