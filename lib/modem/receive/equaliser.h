// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_tracker.h"
#include "front_end.h"
#include "interference.h"
#include "phase_tracker.h"

namespace gr::rateless::modem {

/// What was measured on a burst.
struct Quality {
    double snr_db = 0;         ///< within the band; the receiver's own errors count as noise
    double carrier_offset = 0; ///< cycles a sample
    double clock_offset_ppm = 0;
    unsigned advice = 0; ///< below 2^16, for the far modulator; 0 asks for the safe form
};

/// MMSE estimates of a burst's symbols. Those of a frame with gain g are g times what was sent,
/// plus noise of variance g (1 - g). A frame that was not heard has a gain of zero.
struct Equalised {
    std::vector<Sample> symbols;
    std::vector<float> gains;
    Quality quality;
};

/// Recovers the frames of a synchronised burst. It sees them all before it decides on any, so
/// every estimate draws on the pilots that come later as well.
class Equaliser
{
public:
    /// Reads the first `frames` frames, at least one, and FrontEnd::overrun samples more.
    /// The result is valid until the next call.
    const Equalised& run(const Sample* burst, double carrier_offset, int frames,
                         const Scrambler& scrambler);

private:
    void read_frames(const Comb& reference, const Scrambler& scrambler);
    void track(const basis::Weights& preamble);
    void measure_noise(const std::vector<PilotMatch>& matches);
    void measure_interference();
    float equalise_frame(int frame, const Scrambler& scrambler);

    FrontEnd d_front_end;
    InverseFft d_despread{frame_symbols};
    std::vector<Carriers> d_frames;
    Pilots d_pilots;
    PhaseTrack d_phase;
    ChannelTrack d_channel;
    std::vector<Carriers> d_responses; // for each group
    CarrierPowers d_interference{};
    std::vector<float> d_noise; // for each frame; infinite where the burst is gone
    Equalised d_result;
};

} // namespace gr::rateless::modem
