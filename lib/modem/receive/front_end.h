// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/dsp.h"

namespace gr::rateless::modem {

/// Takes the receiver's own faults out of one burst's samples, and cuts them into frames.
class FrontEnd
{
public:
    /// Measures the level on the preamble, and DC and IQ imbalance on the `frames` after it.
    /// The carrier
    /// offset is in cycles a sample. The samples must outlive their use here.
    void attach(const Sample* burst, int frames, double carrier_offset);

    /// Corrects at most frame_samples samples from `position`, and returns the phase that the
    /// carrier offset has reached there, which is left in them.
    double correct(int position, int count, Sample* out) const;

    /// One frame's carriers, given that it arrives `delay` samples late. The window follows the
    /// delay by at most max_shift samples.
    void read(int frame, double delay, Carriers& carriers);

    /// The mean of the preamble's frames over what they carry: the channel's response.
    Carriers read_preamble(std::array<Carriers, preamble_frames>& responses);

    /// Samples past the last frame that read() may touch.
    static constexpr int overrun = 16;
    static constexpr int max_shift = overrun + prefix_samples / 2;

private:
    const Sample* d_burst = nullptr;
    Sample d_dc;
    float d_scale = 1;
    Sample d_image; // the part of each sample's conjugate to subtract, scaled
    double d_carrier_offset = 0;
    std::array<Sample, frame_samples> d_rotation{};
    ForwardFft d_fft{fft_size};
};

} // namespace gr::rateless::modem
