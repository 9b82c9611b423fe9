// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/dsp.h"

#include <optional>
#include <vector>

namespace gr::rateless::modem {

/// Something on the air that is neither a burst nor noise.
struct Interference {
    const char* kind;
    double frequency; ///< cycles a sample
    double level_db;  ///< over the rest of what is heard
};

/// Cuts tones and neighbours out of a stretch of samples. That has to come before the frames'
/// FFT, whose square window would smear them over the whole band.
class NotchFilter
{
public:
    /// `size` sets the resolution.
    explicit NotchFilter(int size);

    int size() const { return d_size; }

    /// Places the notches by the spectrum of at least size() samples, and says what they are for.
    /// Given the centre of our band, it is stricter with what lies outside.
    std::vector<Interference> survey(const Sample* samples, int count,
                                     std::optional<double> band_centre);

    /// The share of the sample rate that lies in no notch.
    float passed_share() const;

    std::vector<Sample> apply(const std::vector<Sample>& samples);

    /// The share of each carrier that gets past the notches.
    CarrierPowers carrier_gains(double band_centre) const;

private:
    int measure_spectrum(const Sample* samples, int count, int most_segments);
    bool looks_clean(const Sample* samples, int count, std::optional<double> band_centre);
    Interference notch_around(int peak, float usual);
    void notch_outside(double band_centre, float usual);
    float power(int bin) const { return d_spectrum[wrapped_index(bin, d_size)]; }
    double frequency(int bin, double centre) const;

    int d_size;
    ForwardFft d_fft;
    InverseFft d_ifft;
    std::vector<float> d_window;
    std::vector<float> d_spectrum;
    std::vector<float> d_passes; // 0 in a notch, or else 1
};

} // namespace gr::rateless::modem
