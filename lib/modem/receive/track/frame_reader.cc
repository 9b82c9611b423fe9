// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"

namespace gr::rateless::modem {
namespace {

constexpr float min_carrier_gain = 0.02F;

int shifted(const Motion& motion, int start)
{
    return start + static_cast<int>(std::lround(motion.delay_at(start)));
}

} // namespace

std::vector<Carriers> FrameReader::read(const Layout& layout, const Motion& motion,
                                        FrameRange range)
{
    CarrierPowers lifts = d_front_end.carrier_gains();
    for (float& lift : lifts)
        lift = 1 / std::max(lift, min_carrier_gain);
    const Carriers known = layout.preamble->carriers();
    std::vector<Carriers> frames(range.size());
    for (int frame = range.first; frame < range.end; ++frame) {
        Carriers& carriers = frames[frame - range.first];
        read_frame(motion, layout.start(frame), layout.shape(frame).prefix, carriers);
        multiply(carriers.data(), carriers.data(), lifts.data(), carrier_count);
        if (frame < layout.size_frame()) {
            multiply_conjugate(carriers.data(), carriers.data(), known.data(), carrier_count);
            for (Sample& value : carriers)
                value *= layout.preamble->pattern->signs[frame];
        }
    }
    return frames;
}

void FrameReader::read_frame(const Motion& motion, int start, int prefix, Carriers& carriers)
{
    // The window starts in the middle of the prefix, which leaves room for echoes on both sides.
    const int position = shifted(motion, start) + prefix / 2 + motion.window;
    if (!d_front_end.holds(position, fft_size))
        return;
    const int middle = position + fft_size / 2;
    const double step = two_pi * motion.frequency_at(middle);
    Sample* window = d_fft.get_inbuf();
    fill_ramp(window, fft_size, phasor(step * fft_size / 2 - motion.phase_at(middle)), -step);
    multiply(window, window, d_front_end.at(position), fft_size);
    d_fft.execute();
    bins_to_carriers(d_fft.get_outbuf(), carriers);
    advance(carriers, start + prefix + motion.delay_at(start) - position);
}

FrameReader::PrefixProduct FrameReader::prefix_product(const Layout& layout, const Motion& motion,
                                                       int frame) const
{
    const FrameShape shape = layout.shape(frame);
    const int position = shifted(motion, layout.start(frame));
    if (!d_front_end.holds(position, shape.samples()))
        return {};
    const double turn = two_pi * fft_size * motion.frequency_at(position + shape.samples() / 2.0);
    const Sample* prefix = d_front_end.at(position);
    return {correlate(prefix + fft_size, prefix, shape.prefix) * phasor(-turn),
            (energy(prefix, shape.prefix) + energy(prefix + fft_size, shape.prefix)) / 2};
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
