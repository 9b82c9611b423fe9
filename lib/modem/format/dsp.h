// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/recycling.h"
#include "waveform.h"
#include "wide.h"

#include <gnuradio/fft/fft.h>
#include <volk/volk.h>

#include <algorithm>

// Operations on short runs of samples.
namespace gr::rateless::modem {

using Frames = UnzeroedVector<Carriers>;

using ForwardFft = gr::fft::fft_complex_fwd;
using InverseFft = gr::fft::fft_complex_rev;

constexpr double two_pi = 6.283185307179586;

inline Sample phasor(double radians)
{
    return Sample(std::polar(1.0, radians));
}

constexpr double squared(double value)
{
    return value * value;
}

/// An FFT's bin as a frequency or delay to either side of zero, and back.
constexpr int signed_index(int index, int size)
{
    return index < size / 2 ? index : index - size;
}
constexpr int wrapped_index(int index, int size)
{
    return (index % size + size) % size;
}

/// a * b without the standard's rescue of infinities, which keeps a loop from vectorising.
RATELESS_IN_LOOP Sample times(Sample a, Sample b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// |samples[i]|², read in a way that lets a loop vectorise.
RATELESS_IN_LOOP float power_at(const Sample* samples, std::ptrdiff_t i)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    return parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
}

// VOLK has these two, but may pick its ORC kernels, which leave the thread flushing subnormals.
void multiply(Sample* out, const Sample* a, const Sample* b, int count);
void multiply(Sample* out, const Sample* a, const float* b, int count);

/// out = a * conj(b)
inline void multiply_conjugate(Sample* out, const Sample* a, const Sample* b, int count)
{
    volk_32fc_x2_multiply_conjugate_32fc(out, a, b, count);
}

/// The sum of a * conj(b).
inline Sample correlate(const Sample* a, const Sample* b, int count)
{
    Sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, count);
    return sum;
}

inline float energy(const Sample* samples, int count)
{
    return correlate(samples, samples, count).real();
}

float mean(const float* values, int count);

/// out += |in|²
void add_powers(float* out, const Sample* in, int count);

/// out += factor * in
void add_scaled(Sample* out, const Sample* in, Sample factor, int count);

/// The value that has `rank` others below it. It may reorder them.
float nth_value(float* values, int count, int rank);

/// May reorder the values, of which there must be some.
template <typename Values>
float median(Values& values)
{
    const auto count = static_cast<int>(values.size());
    return nth_value(values.data(), count, count / 2);
}

/// out[i] = in[i] * first * exp(j * step * i), for at most fft_size values.
void multiply_by_ramp(Sample* out, const Sample* in, int count, Sample first, float step);

/// out[i] = first * exp(j * step * i). Doubling the run vectorises, and rounds only log2 times.
inline void fill_ramp(Sample* out, int count, Sample first, double step)
{
    out[0] = first;
    std::complex<double> turn = std::polar(1.0, step);
    for (int done = 1; done < count; done *= 2, turn *= turn) {
        const Sample factor(turn);
        for (int i = 0; i < std::min(done, count - done); ++i)
            out[done + i] = times(out[i], factor);
    }
}

/// Moves a frame earlier by a fraction of samples, and turns it by `phase`.
inline void advance(Carriers& carriers, double samples, double phase = 0)
{
    const double slope = two_pi * samples / fft_size;
    const double first = phase - slope * edge_carrier;
    const auto within_turn = static_cast<float>(first - two_pi * std::trunc(first / two_pi));
    multiply_by_ramp(carriers.data(), carriers.data(), carrier_count, loop_phasor(within_turn),
                     static_cast<float>(slope));
}

inline void carriers_to_bins(const Carriers& carriers, Sample* bins)
{
    std::copy_n(&carriers[edge_carrier], edge_carrier + 1, bins);
    std::fill(bins + edge_carrier + 1, bins + fft_size - edge_carrier, Sample{});
    std::copy_n(carriers.data(), edge_carrier, bins + fft_size - edge_carrier);
}

inline void bins_to_carriers(const Sample* bins, Carriers& carriers)
{
    std::copy_n(bins + fft_size - edge_carrier, edge_carrier, carriers.data());
    std::copy_n(bins, edge_carrier + 1, &carriers[edge_carrier]);
}

/// Power against delay. A delay of zero is at fft_size / 2.
using DelayPowers = std::array<float, fft_size>;

inline DelayPowers delay_powers(InverseFft& ifft, const Carriers& response)
{
    carriers_to_bins(response, ifft.get_inbuf());
    ifft.execute();
    DelayPowers powers;
    constexpr int half = fft_size / 2;
    volk_32fc_magnitude_squared_32f(&powers[half], ifft.get_outbuf(), half);
    volk_32fc_magnitude_squared_32f(powers.data(), ifft.get_outbuf() + half, half);
    return powers;
}

/// Without a taper, a strong path's side lobes would pass for echoes.
inline Carriers tapered(Carriers response)
{
    for (int i = 0; i < carrier_count; ++i) {
        const float frequency = static_cast<float>(i - edge_carrier) / (edge_carrier + 1);
        response[i] *= 1 - frequency * frequency;
    }
    return response;
}

/// Writes a frame's prefix + fft_size samples, unscaled.
inline void synthesise_frame(InverseFft& ifft, const Carriers& carriers, int prefix, Sample* out)
{
    carriers_to_bins(carriers, ifft.get_inbuf());
    ifft.execute();
    std::copy_n(ifft.get_outbuf() + fft_size - prefix, prefix, out);
    std::copy_n(ifft.get_outbuf(), fft_size, out + prefix);
}

} // namespace gr::rateless::modem
