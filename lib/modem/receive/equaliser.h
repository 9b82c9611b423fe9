// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "track/channel_estimator.h"
#include "track/echo_profile.h"
#include "track/gap_finder.h"

namespace gr::rateless::modem {

/// What a burst showed of its channel.
struct Conditions {
    double snr = 0;         ///< within the band; the receiver's own errors count as noise
    double weakest_snr = 0; ///< of a flat channel that is worth as much as the worst few frames
    Motion motion;
    EchoProfile echoes;
    double fading_speed = 0;
    double error_share = 0; ///< as in ChannelEstimate, had the pilots been dense
    int frames = 0;         ///< that these were measured on
};

/// MMSE estimates of the symbols from the size frame on: the header's, and then the packets'. One
/// with gain g is g times what was sent, plus noise of variance g (1 - g). What was not heard has
/// 0.
struct Equalised {
    UnzeroedVector<Sample> symbols;
    std::vector<float> gains;
    Conditions conditions;
};

/// Recovers the frames of a synchronised burst. It sees them all before it decides on any, so
/// every estimate draws on the pilots that come later as well.
class Equaliser
{
public:
    /// Reads `count` samples, which cover at least the burst's opening, and FrontEnd::margin before
    /// them. The result is valid until the next call.
    const Equalised& run(const Sample* burst, int count, Tuning tuning, const Layout& layout,
                         const std::vector<Packet>& packets = {});

    /// What the last run took out.
    const std::vector<Interference>& interference() const { return d_front_end.interference(); }

private:
    // Frames with no samples lost between them.
    struct Stretch {
        FrameRange range;
        Motion motion;
        Frames frames;
        ChannelEstimate channel;
    };

    void estimate(Stretch& stretch);
    void trim(Stretch& stretch, bool gap_after);
    EchoProfile centre_windows(Stretch& stretch);
    void finish(Stretch& stretch, bool gap_after);
    void keep_symbols(int frame, const Carriers& estimates, const CarrierPowers& shares);
    void despread(Sample* symbols, float* gains, int count);
    double weakest_snr() const;

    FrontEnd d_front_end;
    FrameReader d_reader{d_front_end};
    GapFinder d_gaps{d_reader};
    InverseFft d_ifft{fft_size};
    InverseFft d_despread{opening_symbols};
    Layout d_layout;
    std::vector<std::uint8_t> d_order; // as payload_order() gives it; format 1 has none
    Carriers d_by_carrier;             // one frame's symbols, before they are put in order
    std::vector<float> d_frame_gains;  // the mean of each frame that was heard
    Equalised d_result;
};

} // namespace gr::rateless::modem
