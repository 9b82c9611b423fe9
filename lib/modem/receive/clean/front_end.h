// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "notch_filter.h"

namespace gr::rateless::modem {

/// How a burst lies in the receiver's band.
struct Tuning {
    double carrier_offset = 0; ///< cycles a sample, once the mirror is undone
    bool mirrored = false;     ///< I and Q are swapped, or one of them is negated
};

/// Copies a stretch of samples, and takes out what is not burst or noise: impulses, DC, the
/// receiver's IQ imbalance, a mirrored spectrum, tones and neighbours. The level becomes such that
/// a frame's carriers have about unit power.
class FrontEnd
{
public:
    static constexpr int margin = opening_frame_samples; ///< read before the stretch
    static constexpr int min_samples = 1024;

    void clean(const Sample* samples, int count, std::optional<Tuning> tuning);

    /// Whether these samples of the stretch or its margin can be read.
    bool holds(int first, int count) const
    {
        return first >= -margin && margin + first + count <= static_cast<int>(d_samples.size());
    }
    const Sample* at(int position) const { return &d_samples[margin + position]; }

    /// What was taken out, as the receiver's input had it.
    const std::vector<Interference>& interference() const { return d_interference; }

    /// The share of each carrier that is left; all of it, unless there was a tuning.
    const CarrierPowers& carrier_gains() const { return d_carrier_gains; }
    bool has_notches() const { return d_has_notches; }

private:
    static std::optional<Interference> remove_impulses(std::vector<Sample>& samples);
    std::optional<Interference> apply(NotchFilter& notches);
    void balance(int count, bool mirrored);

    NotchFilter d_coarse{min_samples};
    NotchFilter d_fine{4 * min_samples}; // for long stretches, where it costs the signal less
    std::vector<Sample> d_samples;
    std::vector<Interference> d_interference;
    CarrierPowers d_carrier_gains{};
    bool d_has_notches = false;
};

} // namespace gr::rateless::modem
