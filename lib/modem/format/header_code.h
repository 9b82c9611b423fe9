// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp.h"
#include "header.h"

#include <gnuradio/rateless/lte/decoder.h>

// A packed header goes out as one frame that names its size, then that many frames of a turbo
// codeword at 1/8 bit a symbol. Frame counts here include the size frame.
namespace gr::rateless::modem {

constexpr int min_header_frames = 7;

struct CodedHeader {
    std::vector<Sample> symbols; ///< whole frames
    Scrambler scrambler;
};

struct DecodedHeader {
    Bytes packed;
    Scrambler scrambler;
};

/// `packed` holds at most max_header_bytes.
CodedHeader encode_header(Bytes packed);

class HeaderDecoder
{
public:
    /// The likeliest number of header frames, from the symbols of the first.
    int frame_count(const Sample* symbols);

    /// Takes MMSE estimates of the symbols and each frame's gain. Nothing if the CRC fails.
    std::optional<DecodedHeader> decode(const Sample* symbols, const float* gains, int frames);

private:
    ForwardFft d_fft{frame_symbols};
    lte::TurboDecoder d_turbo;
};

} // namespace gr::rateless::modem
