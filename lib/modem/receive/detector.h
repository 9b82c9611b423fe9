// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/waveform.h"

#include <optional>

namespace gr::rateless::modem {

/// Finds preambles by their repetition, whatever the level, carrier offset and channel.
/// This is all that runs while nothing is on the air.
class Detector
{
public:
    static constexpr int hop = frame_samples / 8;

    /// A candidate is reported at most this many samples after its start.
    static constexpr int latency = 2 * preamble_samples - frame_samples + hop;

    struct Candidate {
        std::int64_t start;     ///< to within about a hop
        double phase_per_frame; ///< the carrier offset, but for whole turns
    };

    /// Looks at the `hop` samples from `position` on; the frame before them must be readable.
    std::optional<Candidate> step(const Sample* samples, std::int64_t position);

private:
    static constexpr int frame_hops = frame_samples / hop;
    static constexpr int history = 64; // hops; a power of two that covers the preamble

    struct Sums {
        std::complex<double> product; // with the samples a frame earlier
        double energy = 0;
    };

    void measure(const Sample* samples);

    std::uint64_t d_count = 0;
    std::array<Sample, history> d_means{};
    std::array<Sums, history> d_hops{};
    std::array<Sums, history> d_frames{}; // over the frame that ends with each hop
    Candidate d_best{};
    double d_best_score = 0;
};

} // namespace gr::rateless::modem
