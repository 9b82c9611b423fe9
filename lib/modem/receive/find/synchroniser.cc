// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchroniser.h"

#include <numeric>

namespace gr::rateless::modem {
namespace {

constexpr int frame_samples = opening_frame_samples;
constexpr int max_turns = 27; // a frame's whole turns at an offset of 10% of the sample rate

// Peak over mean of the correlation. Noise reaches about 11; a preamble at -7 dB, 25 or more.
constexpr float min_peak = 12;
constexpr float certain_peak = 45;

// Four times the usual amplitude. The candidate may begin in the end of a far louder burst.
constexpr float max_part = 0.25F;

// Taps within this of the strongest are echoes, and the rest noise.
constexpr int echo_span = payload_prefixes.back();

// Mean power of those taps over the rest. Noise gives about 1.3; a preamble at -7 dB, 5.
constexpr float min_contrast = 2.4F;

// An echo counts if it is this far above the noise and no further below the strongest.
constexpr float echo_over_noise = 10;
constexpr float echo_under_peak = 2e-3F;

// The least-squares slope of the frames' phases, in radians a frame.
double phase_slope(const Frames& responses, const Carriers& sum)
{
    double moment = 0;
    double spread = 0;
    double time = (1.0 - responses.size()) / 2;
    for (const Carriers& response : responses) {
        moment += time * std::arg(correlate(response.data(), sum.data(), carrier_count));
        spread += squared(time++);
    }
    return moment / spread;
}

} // namespace

Synchroniser::Synchroniser()
{
    Sample* samples = d_frame_fft.get_inbuf();
    for (const Preamble* preamble : preambles) {
        for (const bool mirrored : {false, true}) {
            synthesise_frame(d_ifft, preamble->carriers(), opening_prefix, samples);
            if (mirrored)
                volk_32fc_conjugate_32fc(samples, samples, frame_samples);
            d_frame_fft.execute();
            d_known.push_back({preamble, mirrored, {}});
            std::copy_n(d_frame_fft.get_outbuf(), frame_samples, d_known.back().spectrum.begin());
        }
    }
}

std::optional<Synchroniser::Lock>
Synchroniser::lock(const Sample* candidate, const SignPattern& pattern, double phase_per_frame)
{
    d_front_end.clean(candidate, pattern.samples() + reach, std::nullopt);
    auto lock = search(pattern, phase_per_frame);
    if (!lock)
        return std::nullopt;
    if (lock->tuning.mirrored)
        d_front_end.clean(candidate, pattern.samples() + reach, lock->tuning);

    const Layout layout{lock->preamble, 0, {}, 0, 0};
    const Motion motion{lock->tuning.carrier_offset, 0, static_cast<double>(lock->shift), 0};
    const Frames responses = d_reader.read(layout, motion, {0, pattern.frames});
    Carriers sum{};
    for (const Carriers& response : responses)
        add_scaled(sum.data(), response.data(), 1, carrier_count);
    const auto centre = centre_of_echoes(sum);
    if (!centre)
        return std::nullopt;
    lock->shift += *centre;
    lock->tuning.carrier_offset +=
        phase_slope(responses, strong_echoes(sum)) / (two_pi * frame_samples);
    return lock;
}

// The spectrum of the sum of the preamble's frames.
Synchroniser::Spectrum Synchroniser::fold(const SignPattern& pattern, double phase_per_frame)
{
    Sample* sum = d_frame_fft.get_inbuf();
    std::fill_n(sum, frame_samples, Sample{});
    Spectrum values;
    for (int frame = 0; frame < pattern.frames; ++frame) {
        const Sample* samples = d_front_end.at(frame * frame_samples);
        for (int i = 0; i < frame_samples; ++i) {
            values[i] = {std::clamp(samples[i].real(), -max_part, max_part),
                         std::clamp(samples[i].imag(), -max_part, max_part)};
        }
        add_scaled(sum, values.data(), pattern.signs[frame] * phasor(-phase_per_frame * frame),
                   frame_samples);
    }
    fill_ramp(values.data(), frame_samples, 1, -phase_per_frame / frame_samples);
    multiply(sum, sum, values.data(), frame_samples);
    d_frame_fft.execute();
    std::copy_n(d_frame_fft.get_outbuf(), frame_samples, values.begin());
    return values;
}

// Each whole turn a frame moves the folded spectrum by one bin, and each sample of delay moves its
// circular correlation with the known frame by one.
std::optional<Synchroniser::Lock> Synchroniser::search(const SignPattern& pattern,
                                                       double phase_per_frame)
{
    const Spectrum folded = fold(pattern, phase_per_frame);
    constexpr int choices = 2 * max_turns + 1;
    const int first_turns = d_last_turns;
    std::optional<Lock> best;
    float best_peak = min_peak;
    for (int tried = 0; tried < choices && best_peak < certain_peak; ++tried) {
        const int step = tried % 2 == 0 ? -tried / 2 : (tried + 1) / 2;
        const int turns = wrapped_index(first_turns + step + max_turns, choices) - max_turns;
        Spectrum moved;
        std::rotate_copy(folded.begin(), folded.begin() + wrapped_index(turns, frame_samples),
                         folded.end(), moved.begin());
        for (const KnownFrame& known : d_known) {
            if (known.preamble->pattern != &pattern)
                continue;
            multiply_conjugate(d_frame_ifft.get_inbuf(), moved.data(), known.spectrum.data(),
                               frame_samples);
            d_frame_ifft.execute();
            Sample* taps = d_frame_ifft.get_outbuf();
            std::uint32_t index = 0;
            volk_32fc_index_max_32u(&index, taps, frame_samples);
            const float peak = std::norm(taps[index]) * frame_samples / energy(taps, frame_samples);
            if (peak > best_peak) {
                const double offset = (turns + phase_per_frame / two_pi) / frame_samples;
                best = {known.preamble,
                        signed_index(static_cast<int>(index), frame_samples),
                        {known.mirrored ? -offset : offset, known.mirrored}};
                best_peak = peak;
                d_last_turns = peak < certain_peak ? d_last_turns : turns;
            }
        }
    }
    return best;
}

// A frame would agree with its own noise in the plain sum, and so seem to have turned less.
Carriers Synchroniser::strong_echoes(Carriers response)
{
    DelayPowers powers = delay_powers(d_ifft, response);
    const float peak = *std::max_element(powers.begin(), powers.end());
    const float least = std::min(echo_over_noise * median(powers), peak / 2);
    const Sample* taps = d_ifft.get_outbuf();
    std::transform(taps, taps + fft_size, d_fft.get_inbuf(),
                   [least](Sample tap) { return std::norm(tap) < least ? Sample{} : tap; });
    d_fft.execute();
    bins_to_carriers(d_fft.get_outbuf(), response);
    return response;
}

std::optional<int> Synchroniser::centre_of_echoes(Carriers response)
{
    // The hole at DC would pass for echoes.
    response[edge_carrier] = (response[edge_carrier - 1] + response[edge_carrier + 1]) / 2.0F;
    const DelayPowers taps = delay_powers(d_ifft, tapered(response));
    const auto first = taps.begin() + fft_size / 2 - echo_span;
    const auto end = taps.begin() + fft_size / 2 + echo_span + 1;
    const float near = std::accumulate(first, end, 0.0F);
    const float far = std::accumulate(taps.begin(), first, std::accumulate(end, taps.end(), 0.0F));
    const float noise = far / (fft_size - (end - first));
    if (!(near > min_contrast * noise * (end - first)))
        return std::nullopt;

    const float peak = *std::max_element(first, end);
    const float floor = std::clamp(echo_over_noise * noise, echo_under_peak * peak, peak);
    const auto counts = [floor](float power) { return power >= floor; };
    const std::reverse_iterator last(end);
    const auto before = std::find_if(first, end, counts) - first;
    const auto after = std::find_if(last, std::reverse_iterator(first), counts) - last;
    return static_cast<int>(before - after) / 2;
}

} // namespace gr::rateless::modem
