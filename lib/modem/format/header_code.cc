// SPDX-License-Identifier: GPL-3.0-or-later
#include "header_code.h"

#include <gnuradio/rateless/lte/encoder.h>
#include <gnuradio/rateless/lte/rate_matching.h>

#include <stdexcept>

namespace gr::rateless::modem {
namespace {

constexpr int frame_bits = 24;
constexpr int crc_bytes = lte::crc_length / 8;
constexpr std::uint32_t crc_mask = 0x5A3C96; // silence decodes to zeros, whose CRC is zero
constexpr int max_iterations = 12;

// The codeword lengths, in frames, that make an LTE block size.
const std::vector<int>& codeword_frames()
{
    static const auto table = [] {
        std::vector<int> counts;
        for (const int bits : lte::block_sizes()) {
            if (bits % frame_bits == 0 && bits / frame_bits >= min_header_frames - 1 &&
                bits / 8 - crc_bytes <= static_cast<int>(max_header_bytes))
                counts.push_back(bits / frame_bits);
        }
        return counts;
    }();
    return table;
}

std::uint32_t masked_crc(const std::uint8_t* packed, std::size_t count)
{
    return lte::crc_packed(lte::Crc::crc24a, packed, count) ^ crc_mask;
}

Scrambler scrambler_for(const Bytes& packed, int header_frames)
{
    return {header_frames,
            static_cast<int>(masked_crc(packed.data(), packed.size()) % chip_period)};
}

bool crc_passes(const lte::Progress& progress)
{
    const int count = progress.block_size / 8 - crc_bytes;
    const std::uint8_t* crc = progress.packed + count;
    return masked_crc(progress.packed, count) ==
           static_cast<std::uint32_t>(crc[0] << 16 | crc[1] << 8 | crc[2]);
}

std::vector<std::uint8_t> coded_bits(const Bytes& packed, int count)
{
    const int block_size = 8 * static_cast<int>(packed.size()) + lte::crc_length;
    std::vector<std::uint8_t> bits;
    bits.reserve(block_size);
    for (std::size_t i = 0; i < 8 * packed.size(); ++i)
        bits.push_back(packed[i / 8] >> (7 - i % 8) & 1);
    const std::uint32_t crc = masked_crc(packed.data(), packed.size());
    for (int bit = lte::crc_length - 1; bit >= 0; --bit)
        bits.push_back(crc >> bit & 1);
    std::vector<std::uint8_t> codeword(lte::codeword_length(block_size));
    lte::encode(block_size, bits.data(), codeword.data());
    std::vector<std::uint8_t> sent(count);
    lte::RateMatcher(block_size).match(codeword.data(), 0, sent.data(), sent.size());
    return sent;
}

} // namespace

CodedHeader encode_header(Bytes packed)
{
    if (packed.size() > max_header_bytes)
        throw std::length_error("the burst header is too long");
    const int needed = (8 * static_cast<int>(packed.size()) + lte::crc_length - 1) / frame_bits + 1;
    const int frames =
        *std::lower_bound(codeword_frames().begin(), codeword_frames().end(), needed);
    packed.resize(frames * frame_bits / 8 - crc_bytes);

    CodedHeader coded{std::vector<Sample>(frame_symbols), scrambler_for(packed, frames + 1)};
    fill_ramp(coded.symbols.data(), frame_symbols, 1, two_pi * frames / frame_symbols);
    const auto bits = coded_bits(packed, 2 * frames * frame_symbols);
    for (std::size_t i = 0; i < bits.size(); i += 2)
        coded.symbols.push_back(std::sqrt(0.5F) * Sample(1 - 2 * bits[i], 1 - 2 * bits[i + 1]));
    return coded;
}

int HeaderDecoder::frame_count(const Sample* symbols)
{
    std::copy_n(symbols, frame_symbols, d_fft.get_inbuf());
    d_fft.execute();
    const Sample* tones = d_fft.get_outbuf();
    return 1 + *std::max_element(codeword_frames().begin(), codeword_frames().end(),
                                 [&](int a, int b) { return tones[a].real() < tones[b].real(); });
}

std::optional<DecodedHeader> HeaderDecoder::decode(const Sample* symbols, const float* gains,
                                                   int frames)
{
    std::vector<Sample> llr((frames - 1) * frame_symbols);
    for (int frame = 1; frame < frames; ++frame) {
        // An MMSE estimate with gain g has noise g (1 - g). More certainty than this is no use.
        const float scale = -std::sqrt(8.0F) / std::max(1 - gains[frame], 0.25F);
        for (int i = 0; i < frame_symbols; ++i)
            llr[(frame - 1) * frame_symbols + i] = scale * symbols[frame * frame_symbols + i];
    }
    const int block_size = (frames - 1) * frame_bits;
    std::vector<float> codeword(lte::codeword_length(block_size));
    lte::RateMatcher(block_size)
        .accumulate(reinterpret_cast<const float*>(llr.data()), 2 * llr.size(), 0, codeword.data());

    lte::DecodeOptions options;
    options.iterations = max_iterations;
    options.mode = lte::Mode::accurate;
    options.stop = crc_passes;
    if (!d_turbo.decode(block_size, codeword.data(), options).stopped)
        return std::nullopt;
    const Bytes packed(d_turbo.packed(), d_turbo.packed() + block_size / 8 - crc_bytes);
    return DecodedHeader{packed, scrambler_for(packed, frames)};
}

} // namespace gr::rateless::modem
