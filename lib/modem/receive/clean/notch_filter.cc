// SPDX-License-Identifier: GPL-3.0-or-later
#include "notch_filter.h"

#include <cmath>
#include <numeric>

namespace gr::rateless::modem {
namespace {

constexpr int max_segments = 40;
constexpr double usual_quantile = 0.7;

// A long stretch is surveyed in full only if these few segments show a peak so far over the usual.
constexpr int first_look_segments = 8;
constexpr float suspect_over_usual = 4;

// Over the usual level of the spectrum. Echoes seldom lift our own signal to the first.
constexpr float peak_over_usual = 6;
constexpr float skirt_over_usual = 1.5F;

// A neighbour counts from here on, when it is above both the noise and this share of our level.
constexpr double outside_band = 0.42;
constexpr float outside_over_noise = 3;
constexpr float outside_over_usual = 0.03F;

constexpr float max_range = 1e8F;  // of the spectrum; what is weaker is the FFT's rounding
constexpr float tone_share = 0.9F; // of a notch's power, in its three strongest bins

float quantile(std::vector<float> values, double share)
{
    const auto count = static_cast<int>(values.size());
    return nth_value(values.data(), count, static_cast<int>(share * count));
}

} // namespace

NotchFilter::NotchFilter(int size)
    : d_size(size), d_fft(size), d_ifft(size), d_window(size), d_spectrum(size), d_passes(size, 1)
{
    // Applied twice, sine windows that overlap by half add up to 1.
    for (int i = 0; i < size; ++i)
        d_window[i] = std::sin(two_pi / 2 * (i + 0.5) / size);
}

double NotchFilter::frequency(int bin, double centre) const
{
    return std::remainder(static_cast<double>(bin) / d_size - centre, 1.0);
}

int NotchFilter::measure_spectrum(const Sample* samples, int count, int most_segments)
{
    const int segments = std::min(2 * count / d_size - 1, most_segments);
    const int hop = (count - d_size) / std::max(segments - 1, 1);
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0F);
    for (int segment = 0; segment < segments; ++segment) {
        multiply(d_fft.get_inbuf(), samples + segment * hop, d_window.data(), d_size);
        d_fft.execute();
        add_powers(d_spectrum.data(), d_fft.get_outbuf(), d_size);
    }
    return segments;
}

bool NotchFilter::looks_clean(const Sample* samples, int count, std::optional<double> band_centre)
{
    measure_spectrum(samples, count, first_look_segments);
    const float usual = quantile(d_spectrum, usual_quantile);
    std::fill(d_passes.begin(), d_passes.end(), 1.0F);
    if (band_centre)
        notch_outside(*band_centre, usual);
    return passed_share() == 1 &&
           *std::max_element(d_spectrum.begin(), d_spectrum.end()) < suspect_over_usual * usual;
}

std::vector<Interference> NotchFilter::survey(const Sample* samples, int count,
                                              std::optional<double> band_centre)
{
    if (count > 2 * first_look_segments * d_size && looks_clean(samples, count, band_centre))
        return {};
    const int segments = measure_spectrum(samples, count, max_segments);
    const float highest = *std::max_element(d_spectrum.begin(), d_spectrum.end());
    const float usual = std::max(quantile(d_spectrum, usual_quantile), highest / max_range);
    const float limit = usual * peak_over_usual * (1 + 2.0F / segments);
    std::fill(d_passes.begin(), d_passes.end(), 1.0F);
    std::vector<Interference> found;
    for (int bin = 0; bin < d_size; ++bin) {
        if (d_spectrum[bin] > limit && d_passes[bin] != 0)
            found.push_back(notch_around(bin, usual));
    }
    const double rest =
        std::inner_product(d_spectrum.begin(), d_spectrum.end(), d_passes.begin(), double{usual});
    for (Interference& each : found)
        each.level_db -= 10 * std::log10(rest);
    if (band_centre)
        notch_outside(*band_centre, usual);
    return found;
}

Interference NotchFilter::notch_around(int peak, float usual)
{
    // Most bins lie below the usual level, so both walks end.
    int first = peak, last = peak;
    while (power(first - 1) > skirt_over_usual * usual)
        --first;
    while (power(last + 1) > skirt_over_usual * usual)
        ++last;
    constexpr int margin = 1; // for what goes on beneath our own signal
    double sum = 0, moment = 0, narrow = 0;
    for (int bin = first - margin; bin <= last + margin; ++bin) {
        d_passes[wrapped_index(bin, d_size)] = 0;
        const double excess = std::max(power(bin) - usual, 0.0F);
        sum += excess;
        moment += excess * bin;
        narrow = std::max<double>(narrow, power(bin - 1) + power(bin) + power(bin + 1));
    }
    return {narrow > tone_share * sum ? "tone" : "neighbour",
            std::remainder(moment / sum / d_size, 1.0), 10 * std::log10(sum)};
}

void NotchFilter::notch_outside(double band_centre, float usual)
{
    std::vector<int> bins;
    std::vector<float> powers;
    const int first = static_cast<int>(std::ceil((band_centre + outside_band) * d_size));
    for (int bin = first; bin < (band_centre + 1 - outside_band) * d_size; ++bin) {
        bins.push_back(wrapped_index(bin, d_size));
        powers.push_back(power(bin));
    }
    const double mean = std::accumulate(powers.begin(), powers.end(), 0.0) / powers.size();
    if (mean > outside_over_usual * usual && mean > outside_over_noise * quantile(powers, 0.2)) {
        for (const int bin : bins)
            d_passes[bin] = 0;
    }
}

float NotchFilter::passed_share() const
{
    return static_cast<float>(std::count(d_passes.begin(), d_passes.end(), 1.0F)) / d_size;
}

std::vector<Sample> NotchFilter::apply(const std::vector<Sample>& samples)
{
    const int count = static_cast<int>(samples.size());
    std::vector<Sample> filtered(count);
    for (int start = -d_size / 2; start < count; start += d_size / 2) {
        const int first = std::max(-start, 0);
        const int end = std::min(count - start, d_size);
        std::fill_n(d_fft.get_inbuf(), d_size, Sample{});
        multiply(d_fft.get_inbuf() + first, &samples[start + first], &d_window[first], end - first);
        d_fft.execute();
        multiply(d_ifft.get_inbuf(), d_fft.get_outbuf(), d_passes.data(), d_size);
        d_ifft.execute();
        const Sample* out = d_ifft.get_outbuf();
        const float scale = 1.0F / d_size;
        for (int i = first; i < end; ++i)
            filtered[start + i] += out[i] * (d_window[i] * scale);
    }
    return filtered;
}

// One frame of a carrier has a spectrum of sinc², of which each notched bin takes its part.
CarrierPowers NotchFilter::carrier_gains(double band_centre) const
{
    CarrierPowers gains;
    gains.fill(1);
    const float width = static_cast<float>(fft_size) / d_size;
    for (int bin = 0; bin < d_size; ++bin) {
        if (d_passes[bin] != 0)
            continue;
        // Moved a little, so that it never lies on a carrier.
        const double place = std::round(64 * frequency(bin, band_centre) * fft_size) / 64 + 0.005;
        if (std::abs(place) > edge_carrier + 1)
            continue;
        const auto height = static_cast<float>(width * squared(std::sin(M_PI * place) / M_PI));
        for (int carrier = 0; carrier < carrier_count; ++carrier) {
            const float distance = static_cast<float>(carrier - edge_carrier) - float(place);
            gains[carrier] -= height / (distance * distance);
        }
    }
    return gains;
}

} // namespace gr::rateless::modem
