// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchroniser.h"

#include <numeric>

namespace gr::rateless::modem {
namespace {

constexpr int max_turns = 27; // a frame's whole turns at an offset of 10% of the sample rate

// Peak over mean of the correlation. Noise reaches about 10; a preamble at -7 dB, 25 or more.
constexpr float min_peak = 11;

// Taps within this of the strongest are echoes, and the rest noise.
constexpr int echo_span = prefix_samples;

// Mean power of those taps over the rest. Noise gives about 1.5; a preamble at -7 dB, 10.
constexpr float min_contrast = 3.5F;

// An echo counts if it is this far above the noise and no further below the strongest.
constexpr float echo_over_noise = 9;
constexpr float echo_under_peak = 1e-3F;

constexpr int signed_index(int index, int size)
{
    return index < size / 2 ? index : index - size;
}

// The least-squares slope of the frames' phases, in radians a frame.
double phase_slope(const std::array<Carriers, preamble_frames>& responses, const Carriers& mean)
{
    double moment = 0;
    double spread = 0;
    for (int frame = 0; frame < preamble_frames; ++frame) {
        const int time = frame - preamble_frames - preamble_middle;
        moment +=
            time * double{std::arg(correlate(responses[frame].data(), mean.data(), carrier_count))};
        spread += time * time;
    }
    return moment / spread;
}

} // namespace

Synchroniser::Synchroniser()
{
    synthesise_frame(d_ifft, preamble_carriers(), d_frame_fft.get_inbuf());
    d_frame_fft.execute();
    std::copy_n(d_frame_fft.get_outbuf(), frame_samples, d_preamble_spectrum.begin());
}

std::optional<Synchroniser::Lock> Synchroniser::lock(const Sample* candidate,
                                                     double phase_per_frame)
{
    auto lock = search(candidate, phase_per_frame);
    if (!lock)
        return std::nullopt;
    d_front_end.attach(candidate + lock->shift, frames_needed, lock->carrier_offset);
    std::array<Carriers, preamble_frames> responses;
    const Carriers response = d_front_end.read_preamble(responses);
    const auto centre = centre_of_echoes(response);
    if (!centre)
        return std::nullopt;
    lock->shift += *centre;
    lock->carrier_offset += phase_slope(responses, response) / (two_pi * frame_samples);
    return lock;
}

// Adds up the preamble's frames. Each whole turn a frame then moves the sum's spectrum by one
// bin, and each sample of delay moves its circular correlation with the known frame by one.
std::optional<Synchroniser::Lock> Synchroniser::search(const Sample* candidate,
                                                       double phase_per_frame)
{
    d_front_end.attach(candidate, frames_needed, phase_per_frame / (two_pi * frame_samples));
    Sample* sum = d_frame_fft.get_inbuf();
    std::fill_n(sum, frame_samples, Sample{});
    for (int frame = 0; frame < preamble_frames; ++frame) {
        std::array<Sample, frame_samples> samples;
        const double phase =
            d_front_end.correct(frame * frame_samples, frame_samples, samples.data());
        const Sample weight = preamble_signs[frame] * phasor(-phase);
        for (int i = 0; i < frame_samples; ++i)
            sum[i] += weight * samples[i];
    }
    d_frame_fft.execute();
    std::array<Sample, 2 * frame_samples> spectrum; // twice over, for circular shifts
    std::copy_n(d_frame_fft.get_outbuf(), frame_samples, spectrum.begin());
    std::copy_n(d_frame_fft.get_outbuf(), frame_samples, spectrum.begin() + frame_samples);

    std::optional<Lock> best;
    float best_peak = 0;
    for (int turns = -max_turns; turns <= max_turns; ++turns) {
        multiply_conjugate(d_frame_ifft.get_inbuf(),
                           &spectrum[(turns + frame_samples) % frame_samples],
                           d_preamble_spectrum.data(), frame_samples);
        d_frame_ifft.execute();
        const Sample* taps = d_frame_ifft.get_outbuf();
        std::uint32_t index = 0;
        volk_32fc_index_max_32u(&index, d_frame_ifft.get_outbuf(), frame_samples);
        const float peak = std::norm(taps[index]);
        if (peak > best_peak && peak * frame_samples > min_peak * energy(taps, frame_samples)) {
            best_peak = peak;
            best = {signed_index(static_cast<int>(index), frame_samples),
                    (turns + phase_per_frame / two_pi) / frame_samples};
        }
    }
    return best;
}

std::optional<int> Synchroniser::centre_of_echoes(Carriers response)
{
    // Without a taper and with the hole at DC, a strong path's side lobes would pass for echoes.
    response[edge_carrier] = (response[edge_carrier - 1] + response[edge_carrier + 1]) / 2.0F;
    for (int i = 0; i < carrier_count; ++i) {
        const float frequency = static_cast<float>(i - edge_carrier) / (edge_carrier + 1);
        response[i] *= 1 - frequency * frequency;
    }
    carriers_to_bins(response, d_ifft.get_inbuf());
    d_ifft.execute();
    std::array<float, 2 * echo_span + 1> echoes{};
    for (int delay = -echo_span; delay <= echo_span; ++delay)
        echoes[delay + echo_span] = std::norm(d_ifft.get_outbuf()[(delay + fft_size) % fft_size]);
    const int far_taps = fft_size - static_cast<int>(echoes.size());
    const float noise = energy(d_ifft.get_outbuf() + echo_span + 1, far_taps) / far_taps;
    if (!(std::accumulate(echoes.begin(), echoes.end(), 0.0F) >
          min_contrast * noise * echoes.size()))
        return std::nullopt;

    const float peak = *std::max_element(echoes.begin(), echoes.end());
    const float floor = std::clamp(echo_over_noise * noise, echo_under_peak * peak, peak);
    const auto counts = [floor](float power) { return power >= floor; };
    const auto before = std::find_if(echoes.begin(), echoes.end(), counts) - echoes.begin();
    const auto after = std::find_if(echoes.rbegin(), echoes.rend(), counts) - echoes.rbegin();
    return static_cast<int>(before - after) / 2;
}

} // namespace gr::rateless::modem
