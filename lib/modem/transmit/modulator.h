// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_builder.h"
#include "modem/format/dsp.h"

namespace gr::rateless::modem {

/// Turns bursts into samples.
class Modulator
{
public:
    /// Replaces `samples` with the whole burst, from preamble to tail.
    void modulate(const Burst& burst, std::vector<Sample>& samples);

private:
    /// Writes the frames that hold `symbols`, numbered from `frame`.
    void write_frames(const std::vector<Sample>& symbols, const Scrambler& scrambler, int frame,
                      Sample* out);
    void write_frame(const Carriers& carriers, float sign, Sample* out);

    ForwardFft d_spread{frame_symbols};
    InverseFft d_ifft{fft_size};
};

} // namespace gr::rateless::modem
