// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"

namespace gr::rateless::modem {
namespace {

constexpr float min_carrier_gain = 0.02F;

// In radians a sample. So small an error in the frequency leaks 80 dB down into other carriers.
constexpr double ramp_tolerance = 1e-6;

int shifted(const Motion& motion, int start)
{
    return start + static_cast<int>(std::lrint(motion.delay_at(start)));
}

FrameReader::PrefixProduct compare_ends(const Sample* prefix, int count)
{
    FrameReader::PrefixProduct product;
    for (int i = 0; i < count; ++i) {
        product.sum += times(prefix[fft_size + i], std::conj(prefix[i]));
        product.energy += (std::norm(prefix[i]) + std::norm(prefix[fft_size + i])) / 2;
    }
    return product;
}

} // namespace

Frames FrameReader::read(const Layout& layout, const Motion& motion, FrameRange range)
{
    Frames frames(range.size());
    for (int frame = range.first; frame < range.end; ++frame)
        read(layout, motion, frame, frames[frame - range.first]);
    return frames;
}

void FrameReader::read(const Layout& layout, const Motion& motion, int frame, Carriers& carriers)
{
    // The window starts in the middle of the prefix, which leaves room for echoes on both sides.
    const int start = layout.start(frame), prefix = layout.shape(frame).prefix;
    const int position = shifted(motion, start) + prefix / 2 + motion.window;
    if (!d_front_end.holds(position, fft_size))
        return carriers.fill(0);
    const int middle = position + fft_size / 2;
    if (const double step = two_pi * motion.frequency_at(middle);
        !(std::abs(step - d_ramp_step) < ramp_tolerance)) {
        d_ramp_step = step;
        fill_ramp(d_ramp.data(), fft_size, phasor(step * fft_size / 2), -step);
    }
    multiply(d_fft.get_inbuf(), d_ramp.data(), d_front_end.at(position), fft_size);
    d_fft.execute();
    bins_to_carriers(d_fft.get_outbuf(), carriers);
    advance(carriers, start + prefix + motion.delay_at(start) - position, -motion.phase_at(middle));

    for (int i = 0; d_front_end.has_notches() && i < carrier_count; ++i)
        carriers[i] *= 1 / std::max(d_front_end.carrier_gains()[i], min_carrier_gain);
    if (frame < layout.size_frame()) {
        const Carriers known = layout.preamble->carriers();
        multiply_conjugate(carriers.data(), carriers.data(), known.data(), carrier_count);
        for (Sample& value : carriers)
            value *= layout.preamble->pattern->signs[frame];
    }
}

FrameReader::PrefixProduct FrameReader::prefix_product(const Layout& layout, const Motion& motion,
                                                       int frame) const
{
    const FrameShape shape = layout.shape(frame);
    const int position = shifted(motion, layout.start(frame));
    if (!d_front_end.holds(position, shape.samples()))
        return {};
    const double turn = two_pi * fft_size * motion.frequency_at(position + shape.samples() / 2.0);
    PrefixProduct product = compare_ends(d_front_end.at(position), shape.prefix);
    product.sum = times(product.sum, loop_phasor(static_cast<float>(-turn)));
    return product;
}

int FrameReader::frames_held(const Layout& layout, const Motion& motion) const
{
    int frames = layout.frames();
    while (frames > layout.first_payload_frame() &&
           !d_front_end.holds(0, shifted(motion, layout.start(frames)) - layout.payload.prefix / 2))
        --frames;
    return frames;
}

// A carrier that keeps the share g of its amplitude gets g (1 - g) of its neighbours' power.
CarrierPowers FrameReader::distortion() const
{
    CarrierPowers shares = d_front_end.carrier_gains();
    for (float& share : shares)
        share = 1 / std::max(share, min_carrier_gain) - 1;
    return shares;
}

} // namespace gr::rateless::modem
