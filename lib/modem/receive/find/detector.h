// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/dsp.h"

#include <vector>

namespace gr::rateless::modem {

/// Finds preambles by their repetition, whatever the level, carrier offset and channel. It
/// compares spectra, in which tones and neighbours are easy to mute. This is nearly all that runs
/// while nothing is on the air.
class Detector
{
public:
    static constexpr int hop = opening_frame_samples / 2;

    /// A candidate is reported at most this many samples after its start.
    static constexpr int latency = 2 * long_pattern.samples() + hop;

    static constexpr int history = 16; ///< hops; a power of two that covers the long preamble

    struct Candidate {
        const SignPattern* pattern;
        std::int64_t start;     ///< to within about half a hop
        double phase_per_frame; ///< the carrier offset, but for whole turns
    };

    /// Laid out for vector units.
    struct Spectrum {
        std::array<float, fft_size> re, im, powers;
    };

    /// Of a spectrum with the one a frame earlier.
    struct Product {
        Sample sum;
        float variance = 0; ///< that it would have if the two were unrelated
    };

    Detector();

    /// Looks at the fft_size samples before `end`, which moves on by a hop with each call.
    const std::vector<Candidate>& step(const Sample* end, std::int64_t position);

    /// A far cheaper test of the hop before `end`. A preamble above 0 dB seldom fails it
    /// throughout.
    static bool may_repeat(const Sample* end);

    /// What starts before this position is part of a preamble that has been found.
    void ignore_before(std::int64_t position);

private:
    struct Watch {
        const SignPattern* pattern;
        int patience; // hops after a peak, within which its side lobes lie
        Candidate best{};
        std::array<float, 3> peak{}; // the best score, between those before and after it
        float last_score = 0;
        int age = 0;
    };

    void measure(const Sample* end);
    void follow(Watch& watch, std::int64_t position);

    ForwardFft d_fft{fft_size};
    std::array<float, 2 * fft_size> d_window{}; // for I and for Q
    std::uint64_t d_count = 0;
    std::array<Spectrum, 4> d_spectra{};
    std::array<Product, history> d_products{};
    std::array<Watch, 2> d_watches{{{&short_pattern, 3}, {&long_pattern, 12}}};
    std::int64_t d_ignored = INT64_MIN;
    std::vector<Candidate> d_found;
};

} // namespace gr::rateless::modem
