// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

namespace gr::rateless::modem {
namespace {

constexpr double max_image = 0.25; // 4 dB or 28 degrees; anything worse is not IQ imbalance

// Of a frame over the mean. One click would otherwise pass for imbalance in the whole burst.
constexpr double max_power_ratio = 4;

// 60 dB above the preamble. Whatever is louder is lost anyway, and its powers could overflow.
constexpr float max_part = 64;

struct IqMoments {
    std::complex<double> mean;
    std::complex<double> square;
    double power = 0;
};

IqMoments frame_moments(const Sample* samples, Sample centre)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    float i = 0, q = 0, ii = 0, qq = 0, iq = 0;
#pragma omp simd reduction(+ : i, q, ii, qq, iq)
    for (int n = 0; n < frame_samples; ++n) {
        const float re = parts[2 * n] - centre.real();
        const float im = parts[2 * n + 1] - centre.imag();
        i += re;
        q += im;
        ii += re * re;
        qq += im * im;
        iq += re * im;
    }
    constexpr float count = frame_samples;
    return {Sample(i, q) / count, Sample(ii - qq, 2 * iq) / count, (ii + qq) / count};
}

IqMoments central_moments(const Sample* samples, int frames)
{
    // Float sums are exact enough within a frame, once they are taken around a rough mean.
    const Sample centre(frame_moments(samples, 0).mean);
    std::vector<IqMoments> each(frames);
    double limit = 0;
    for (int frame = 0; frame < frames; ++frame) {
        each[frame] = frame_moments(samples + frame * frame_samples, centre);
        limit += max_power_ratio * each[frame].power / frames;
    }
    IqMoments sums;
    double count = 0;
    for (const IqMoments& frame : each) {
        if (frame.power <= limit) {
            sums = {sums.mean + frame.mean, sums.square + frame.square, sums.power + frame.power};
            ++count;
        }
    }
    const std::complex<double> mean = sums.mean / count;
    return {mean + std::complex<double>(centre), sums.square / count - mean * mean,
            std::max(sums.power / count - std::norm(mean), 1e-30)};
}

} // namespace

void FrontEnd::attach(const Sample* burst, int frames, double carrier_offset)
{
    d_burst = burst;
    const IqMoments moments = central_moments(burst + preamble_samples, frames);
    // Signal and noise are circular, so what is not comes from the imbalance: x - w conj(x) has
    // a mean square of zero at this w.
    const std::complex<double> ratio = moments.square / moments.power;
    std::complex<double> image = ratio / (1 + std::sqrt(std::max(1 - std::norm(ratio), 0.0)));
    if (std::abs(image) > max_image)
        image = 0;
    d_dc = Sample(moments.mean);
    const double power = central_moments(burst, preamble_frames).power;
    d_scale = static_cast<float>(1 / std::sqrt(power * fft_size));
    d_image = Sample(image) * d_scale;
    d_carrier_offset = carrier_offset;
    fill_ramp(d_rotation.data(), frame_samples, 1, -two_pi * carrier_offset);
}

double FrontEnd::correct(int position, int count, Sample* out) const
{
    const Sample* in = d_burst + position;
    const Sample dc = d_dc;
    const Sample image = d_image;
    const float scale = d_scale;
    const auto limited = [](float part) { return std::min(std::max(part, -max_part), max_part); };
    for (int i = 0; i < count; ++i) {
        const Sample balanced = scale * (in[i] - dc) - times(image, std::conj(in[i] - dc));
        out[i] = {limited(balanced.real()), limited(balanced.imag())};
    }
    multiply(out, out, d_rotation.data(), count);
    return two_pi * d_carrier_offset * position;
}

void FrontEnd::read(int frame, double delay, Carriers& carriers)
{
    // The window starts in the middle of the prefix, which leaves room for echoes on both sides.
    const int shift = std::clamp(static_cast<int>(std::lround(delay)), -max_shift, max_shift);
    const int position = samples_through(frame) + prefix_samples / 2 + shift;
    const double phase = correct(position, fft_size, d_fft.get_inbuf());
    d_fft.execute();
    bins_to_carriers(d_fft.get_outbuf(), carriers);
    advance(carriers, prefix_samples / 2.0 + delay - shift, -phase);
}

Carriers FrontEnd::read_preamble(std::array<Carriers, preamble_frames>& responses)
{
    Carriers mean{};
    for (int frame = 0; frame < preamble_frames; ++frame) {
        Carriers& response = responses[frame];
        read(frame - preamble_frames, 0, response);
        multiply_conjugate(response.data(), response.data(), preamble_carriers().data(),
                           carrier_count);
        for (int i = 0; i < carrier_count; ++i) {
            response[i] *= preamble_signs[frame];
            mean[i] += response[i] / float{preamble_frames};
        }
    }
    return mean;
}

} // namespace gr::rateless::modem
