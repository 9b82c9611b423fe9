// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_tracker.h"

#include "modem/format/dsp.h"

namespace gr::rateless::modem {
namespace {

constexpr double usual_drift = 100e-6 * frame_samples;
constexpr double max_drift = 500e-6 * frame_samples;

// Signal over noise of a whole comb. Pilots of noise, after dropped samples, seldom reach it.
constexpr double min_coherence = 5;

} // namespace

ClockTracker::ClockTracker(const Comb& reference)
    : d_reference(reference), d_precision(1 / (usual_drift * usual_drift))
{
    d_energy = std::max(energy(reference.data(), comb_size), 1e-20F);
    double centre = 0;
    for (int tooth = 0; tooth < comb_size; ++tooth)
        centre += double{std::norm(reference[tooth])} * tooth_carrier(tooth) / d_energy;
    for (int tooth = 0; tooth < comb_size; ++tooth) {
        d_lever[tooth] = static_cast<float>(two_pi * (tooth_carrier(tooth) - centre) / fft_size);
        d_inertia += std::norm(reference[tooth] * d_lever[tooth]);
    }
}

void ClockTracker::update(int frame, const Comb& comb)
{
    std::complex<double> sum;
    std::complex<double> moment;
    for (int tooth = 0; tooth < comb_size; ++tooth) {
        const Sample product = comb[tooth] * std::conj(d_reference[tooth]);
        sum += product;
        moment += d_lever[tooth] * product;
    }
    const std::complex<double> gain = sum / d_energy;
    const double heard = energy(comb.data(), comb_size);
    const double signal = std::norm(gain) * d_energy;
    const double noise = std::max(heard - signal, 1e-4 * heard) / (comb_size - 1);
    if (!(signal > min_coherence * noise))
        return;
    // Recursive least squares. The comb measures a delay of -Im(moment / gain) / inertia, with a
    // variance of noise / (2 |gain|^2 inertia).
    const double time = frame - preamble_middle;
    d_precision += 2 * std::norm(gain) * d_inertia / noise * time * time;
    d_drift -= 2 * std::imag(moment * std::conj(gain)) / noise * time / d_precision;
    d_drift = std::clamp(d_drift, -max_drift, max_drift);
}

} // namespace gr::rateless::modem
