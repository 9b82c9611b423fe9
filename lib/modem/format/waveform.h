// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>

// The numbers that both ends agree on; docs/formats/burst.md explains them. An OFDM symbol is
// called a frame here, which leaves "symbol" for the complex values that the link sends.
namespace gr::rateless::modem {

using Sample = std::complex<float>;

constexpr int fft_size = 256;
constexpr int edge_carrier = 100;
constexpr int used_carriers = 2 * edge_carrier;
constexpr int carrier_count = used_carriers + 1; // with the empty one at DC
constexpr double occupied_fraction = double{carrier_count} / fft_size;

// A burst's opening is its preamble, size frame and header. Their frames have one shape.
constexpr int opening_prefix = 16;
constexpr int opening_frame_samples = fft_size + opening_prefix;
constexpr int dense_pilots = 8;
constexpr int sparse_pilots = 4;
constexpr int opening_symbols = used_carriers - dense_pilots;

constexpr std::array<int, 4> payload_prefixes{8, 16, 24, 36};

constexpr int comb_size = 40; // carriers, or teeth, that the pilots visit in turn
constexpr int tooth_spacing = 5;

constexpr int lead_samples = 24;  // in which the sender's filter rises
constexpr int tail_samples = 160; // in which it dies away; they push the last frame through others
constexpr float rms = 0.25F; // a Gaussian signal then meets the limit once in 2 million samples
constexpr float peak_limit = 0.95F;

constexpr int chip_period = 8191;

using Carriers = std::array<Sample, carrier_count>; // lowest frequency first
using CarrierPowers = std::array<float, carrier_count>;
using Comb = std::array<Sample, comb_size>;
using CombPowers = std::array<float, comb_size>;

/// A tooth's index in Carriers: the carriers are -98, -93, ..., -3, 3, ..., 98.
constexpr int tooth_carrier(int tooth)
{
    return 2 + tooth_spacing * tooth + (tooth >= comb_size / 2 ? 1 : 0);
}

/// Pseudo-random QPSK: used_carriers chips, from any chip on.
const Sample* chips_from(int first);

/// Barker's sequences. The products of neighbours sum to zero, so a tone looks like neither.
struct SignPattern {
    int frames;
    std::array<float, 7> signs;

    constexpr int samples() const { return frames * opening_frame_samples; }
};
inline constexpr SignPattern long_pattern{7, {1, 1, 1, -1, -1, 1, -1}};
inline constexpr SignPattern short_pattern{3, {1, 1, -1}};

/// One known frame, repeated with signs. Which one it is tells the format.
struct Preamble {
    unsigned format;
    const SignPattern* pattern;
    int first_chip; ///< chosen so that the frame has low peaks

    Carriers carriers() const;
};
inline constexpr Preamble long_preamble{2, &long_pattern, 7894};
inline constexpr Preamble short_preamble{2, &short_pattern, 5550};
inline constexpr Preamble format_1_preamble{1, &long_pattern, 612};
inline constexpr std::array preambles{&long_preamble, &short_preamble, &format_1_preamble};

/// The shape of a frame after the preamble.
struct FrameShape {
    int prefix = opening_prefix;
    int pilots = dense_pilots;

    int samples() const { return fft_size + prefix; }
    int symbols() const { return used_carriers - pilots; }
    int frames_for(int count) const { return (count + symbols() - 1) / symbols(); }

    /// The pilots of this many frames visit each tooth once.
    int group_frames() const { return comb_size / pilots; }
};

} // namespace gr::rateless::modem
