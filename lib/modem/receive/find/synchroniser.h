// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/track/frame_reader.h"

namespace gr::rateless::modem {

/// Turns the detector's rough candidate into a burst's format, timing and tuning.
class Synchroniser
{
public:
    /// The timing moves by less than this. The samples must reach so far past the preamble, and
    /// FrontEnd::margin further before it.
    static constexpr int reach = opening_frame_samples;

    struct Lock {
        const Preamble* preamble;
        int shift; ///< from the candidate to the middle of the channel's echoes
        Tuning tuning;
    };

    Synchroniser();

    /// Nothing if there is no preamble after all.
    std::optional<Lock> lock(const Sample* candidate, const SignPattern& pattern,
                             double phase_per_frame);

private:
    using Spectrum = std::array<Sample, opening_frame_samples>;

    struct KnownFrame {
        const Preamble* preamble;
        bool mirrored;
        Spectrum spectrum;
    };

    Spectrum fold(const SignPattern& pattern, double phase_per_frame);
    std::optional<Lock> search(const SignPattern& pattern, double phase_per_frame);
    Carriers strong_echoes(Carriers response);
    std::optional<int> centre_of_echoes(Carriers response);

    FrontEnd d_front_end;
    FrameReader d_reader{d_front_end};
    ForwardFft d_frame_fft{opening_frame_samples};
    InverseFft d_frame_ifft{opening_frame_samples};
    ForwardFft d_fft{fft_size};
    InverseFft d_ifft{fft_size};
    std::vector<KnownFrame> d_known;
    int d_last_turns = 0; // where the search begins
};

} // namespace gr::rateless::modem
