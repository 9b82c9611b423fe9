// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"

#include <gnuradio/fft/fft.h>
#include <volk/volk.h>

#include <algorithm>

// Operations on short runs of samples.
namespace gr::rateless::modem {

using ForwardFft = gr::fft::fft_complex_fwd;
using InverseFft = gr::fft::fft_complex_rev;

constexpr double two_pi = 6.283185307179586;

inline Sample phasor(double radians)
{
    return Sample(std::polar(1.0, radians));
}

/// a * b without the standard's rescue of infinities, which keeps a loop from vectorising.
inline Sample times(Sample a, Sample b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline void multiply(Sample* out, const Sample* a, const Sample* b, int count)
{
    volk_32fc_x2_multiply_32fc(out, a, b, count);
}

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

/// Reorders the values, of which there must be some.
template <typename Values>
float median(Values& values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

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

/// Moves a frame earlier by a fraction of samples, and turns it by `phase` radians.
inline void advance(Carriers& carriers, double samples, double phase)
{
    const double slope = two_pi * samples / fft_size;
    Carriers ramp;
    fill_ramp(ramp.data(), carrier_count, phasor(phase - slope * edge_carrier), slope);
    multiply(carriers.data(), carriers.data(), ramp.data(), carrier_count);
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

/// Writes the frame_samples samples of one frame, unscaled.
inline void synthesise_frame(InverseFft& ifft, const Carriers& carriers, Sample* out)
{
    carriers_to_bins(carriers, ifft.get_inbuf());
    ifft.execute();
    std::copy_n(ifft.get_outbuf() + fft_size - prefix_samples, prefix_samples, out);
    std::copy_n(ifft.get_outbuf(), fft_size, out + prefix_samples);
}

} // namespace gr::rateless::modem
