// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end.h"

#include <optional>

namespace gr::rateless::modem {

/// Turns the detector's rough candidate into a burst's timing and carrier offset.
class Synchroniser
{
public:
    /// The timing moves by less than this, and so far to either side the samples must reach.
    static constexpr int reach = frame_samples;

    /// Frames after the preamble that must be there.
    static constexpr int frames_needed = 5;

    struct Lock {
        int shift;             ///< from the candidate to the middle of the channel's echoes
        double carrier_offset; ///< cycles a sample
    };

    Synchroniser();

    /// Nothing if there is no preamble after all.
    std::optional<Lock> lock(const Sample* candidate, double phase_per_frame);

private:
    std::optional<Lock> search(const Sample* candidate, double phase_per_frame);
    std::optional<int> centre_of_echoes(Carriers response);

    FrontEnd d_front_end;
    ForwardFft d_frame_fft{frame_samples};
    InverseFft d_frame_ifft{frame_samples};
    InverseFft d_ifft{fft_size};
    std::array<Sample, frame_samples> d_preamble_spectrum{};
};

} // namespace gr::rateless::modem
