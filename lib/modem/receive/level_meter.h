// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/waveform.h"

namespace gr::rateless::modem {

struct Level {
    double power_dbfs;       ///< 0 for samples of magnitude 1
    double clipped_fraction; ///< of the I and Q values, those at full scale; 0 if any pass it
};

/// Measures the input, so that a user can be told of silence or of too much gain.
class LevelMeter
{
public:
    static constexpr int period = 1 << 17;

    /// Samples until the next reading is due.
    int remaining() const { return period - d_count; }

    /// Copies at most remaining() samples. It zeroes any that are not finite or are so large that
    /// sums of them would not be, and counts those as clipped.
    void screen(const Sample* samples, int count, Sample* out);

    /// The level since the last reading.
    Level read();

private:
    int d_count = 0;
    int d_clipped = 0;
    int d_beyond = 0;
    double d_energy = 0;
};

} // namespace gr::rateless::modem
