// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/layout.h"
#include "modem/receive/clean/front_end.h"

namespace gr::rateless::modem {

/// How the carrier and the sample clock move through a burst, as functions of the sample.
struct Motion {
    double frequency = 0; ///< cycles a sample
    double slide = 0;     ///< its change in each sample
    double delay = 0;     ///< samples by which the frames are late
    double drift = 0;     ///< its change in each sample
    int window = 0; ///< samples by which the FFT's windows are later, which moves no echo's delay

    double frequency_at(double position) const { return frequency + slide * position; }
    double phase_at(double position) const
    {
        return two_pi * position * frequency_at(position / 2);
    }
    double delay_at(double position) const { return delay + drift * position; }
};

struct FrameRange {
    int first;
    int end;

    int size() const { return end - first; }
};

/// Cuts a front end's samples into frames. What it does not hold reads as zeros.
class FrameReader
{
public:
    explicit FrameReader(const FrontEnd& front_end) : d_front_end(front_end) {}

    /// The carriers of these frames. Those of the preamble are divided by what was sent.
    Frames read(const Layout& layout, const Motion& motion, FrameRange range);
    void read(const Layout& layout, const Motion& motion, int frame, Carriers& carriers);

    struct PrefixProduct {
        Sample sum;
        float energy = 0;
    };

    /// A frame's end times the conjugate of its prefix. Its phase is what `motion` misses of the
    /// carrier's turn in fft_size samples, whatever the channel is.
    PrefixProduct prefix_product(const Layout& layout, const Motion& motion, int frame) const;

    /// The first frame after those that the samples hold.
    int frames_held(const Layout& layout, const Motion& motion) const;

    /// Noise on each carrier, for each unit of power heard, that notches have left there.
    CarrierPowers distortion() const;

private:
    const FrontEnd& d_front_end;
    ForwardFft d_fft{fft_size};
    std::array<Sample, fft_size> d_ramp; // takes out the carrier, with no phase in its middle
    double d_ramp_step = HUGE_VAL;
};

} // namespace gr::rateless::modem
