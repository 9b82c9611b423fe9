// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "advice.h"
#include "dsp.h"
#include "header.h"

#include <gnuradio/rateless/lte/decoder.h>

// A packed header goes out as one frame that names its size and rate, then a turbo codeword.
namespace gr::rateless::modem {

struct HeaderSize {
    int tone;   ///< which the size frame carries
    int frames; ///< the size frame included
    int bits;   ///< of the turbo block
};

struct CodedHeader {
    const Preamble* preamble;
    int frames;                  ///< the size frame included
    std::vector<Sample> symbols; ///< of those frames
    int salt;
};

struct DecodedHeader {
    Bytes packed;
    int salt;
};

/// The frames of a burst's opening, for a header of at most max_header_bytes at this header rate.
int opening_frames(std::size_t header_bytes, int rate);

CodedHeader encode_header(Bytes packed, int rate);

/// Takes MMSE estimates of symbols, and their gains, from the size frame on.
class HeaderDecoder
{
public:
    /// Nothing if no size stands out from the noise.
    std::optional<HeaderSize> read_size(const Preamble& preamble, const Sample* symbols);

    /// Nothing if the CRC fails.
    std::optional<DecodedHeader> decode(const HeaderSize& size, const Sample* symbols,
                                        const float* gains);

private:
    ForwardFft d_fft{opening_symbols};
    lte::TurboDecoder d_turbo;
};

} // namespace gr::rateless::modem
