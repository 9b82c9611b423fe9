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
constexpr int prefix_samples = 16;
constexpr int frame_samples = fft_size + prefix_samples;
constexpr int edge_carrier = 100;
constexpr int carrier_count = 2 * edge_carrier + 1; // the empty one at DC included
constexpr int frame_pilots = 8;
constexpr int frame_symbols = 192;
constexpr int frame_chips = frame_pilots + frame_symbols;

// The pilots of one group of frames visit each tooth of a fixed comb of carriers once.
constexpr int group_frames = 5;
constexpr int comb_size = group_frames * frame_pilots;

// Barker's sequence. The products of neighbours sum to zero, so a tone does not look like it.
constexpr int preamble_frames = 7;
constexpr std::array<float, preamble_frames> preamble_signs{1, 1, 1, -1, -1, 1, -1};
constexpr int preamble_samples = preamble_frames * frame_samples;

// Frames count from the one after the preamble, so this is the frame in the preamble's middle.
constexpr int preamble_middle = -(preamble_frames + 1) / 2;

constexpr int tail_samples = 64; // zeros that push the last frame through filters
constexpr float rms = 0.25F;     // a Gaussian signal then meets the limit once in 2 million samples
constexpr float peak_limit = 0.95F;
constexpr double occupied_fraction = double{carrier_count} / fft_size;

constexpr int chip_period = 8191;

using Carriers = std::array<Sample, carrier_count>; // lowest frequency first
using Comb = std::array<Sample, comb_size>;

constexpr int frames_for(int symbols)
{
    return (symbols + frame_symbols - 1) / frame_symbols;
}

/// Samples from a burst's start to the end of `frames` frames after its preamble.
constexpr int samples_through(int frames)
{
    return preamble_samples + frames * frame_samples;
}

/// The tooth of the comb that carries a frame's pilot.
constexpr int pilot_tooth(int frame, int pilot)
{
    return group_frames * pilot + 2 * frame % group_frames;
}

/// A tooth's index in Carriers: the carriers are -98, -93, ..., -3, 3, ..., 98.
constexpr int tooth_carrier(int tooth)
{
    return 2 + group_frames * tooth + (tooth >= comb_size / 2 ? 1 : 0);
}

/// The indices in Carriers that hold a frame's data.
const std::array<std::uint8_t, frame_symbols>& data_carriers(int frame);

/// What each frame of the preamble carries, apart from its sign.
const Carriers& preamble_carriers();

/// Pseudo-random QPSK. Payload frames draw from a place that depends on the header, so that
/// frames of another burst cannot pass for them.
struct Scrambler {
    int payload_frame = 0; ///< the first frame after the header
    int salt = 0;          ///< below chip_period

    const Sample* pilots(int frame) const;
    const Sample* data(int frame) const { return pilots(frame) + frame_pilots; }
};

} // namespace gr::rateless::modem
