// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_builder.h"
#include "modem/format/dsp.h"
#include "modem/format/layout.h"

namespace gr::rateless::modem {

/// The form that a burst's advice and size call for, and its length in that form.
struct BurstForm {
    FrameShape shape;
    int header_rate;     ///< an index in header_rates
    int opening_samples; ///< up to the end of the header
    int samples;
};

BurstForm choose_form(Header header, unsigned advice_number);

/// Turns bursts into samples, in the form that their advice and their size call for.
class Modulator
{
public:
    /// Replaces `samples` with the whole burst, from preamble to tail.
    void modulate(const Burst& burst, std::vector<Sample>& samples);

private:
    /// `symbols` are in the order of the frame's carriers.
    void write_symbols(const Layout& layout, int frame, const Sample* symbols);
    void write_frame(const Layout& layout, int frame, const Carriers& carriers, float sign);

    InverseFft d_ifft{fft_size};
    UnzeroedVector<Sample> d_frames;
};

} // namespace gr::rateless::modem
