// SPDX-License-Identifier: GPL-3.0-or-later
#include "header_code.h"

#include <gnuradio/rateless/lte/encoder.h>
#include <gnuradio/rateless/lte/rate_matching.h>

#include <stdexcept>

namespace gr::rateless::modem {
namespace {

constexpr int crc_bytes = lte::crc_length / 8;
constexpr std::uint32_t crc_mask = 0x5A3C96; // silence decodes to zeros, whose CRC is zero
constexpr int max_iterations = 12;

constexpr int max_block_bits = 8 * (max_header_bytes + crc_bytes);
constexpr int tones_for_each_rate = 64;

// The size's tone over the mean of all. It is 25 at -7 dB, and noise reaches this once in 150.
constexpr float min_tone_power = 3;

using Sizes = std::vector<HeaderSize>;

// Longer codewords come in coarser steps.
constexpr int next_length(int frames)
{
    return frames + (frames < 24 ? 1 : frames < 48 ? 2 : frames < 96 ? 4 : 8);
}

Sizes list_sizes(int rate)
{
    const std::vector<int>& blocks = lte::block_sizes();
    Sizes sizes;
    int tone = std::max(rate - 1, 0) * tones_for_each_rate;
    for (int frames = 1, bits = 0; bits < max_block_bits; frames = next_length(frames), ++tone) {
        // The detector needs this long to be sure of a long preamble.
        if (rate == 0 && frames < long_pattern.frames - 1)
            continue;
        const int room = std::min(frames * header_rates[rate], max_block_bits);
        bits = *(std::upper_bound(blocks.begin(), blocks.end(), room) - 1);
        sizes.push_back({tone, frames + 1, bits});
    }
    return sizes;
}

const Sizes& sizes_at(int rate)
{
    static const std::array tables{list_sizes(0), list_sizes(1), list_sizes(2), list_sizes(3)};
    return tables[rate];
}

const Preamble& preamble_at(int rate)
{
    return rate == 0 ? long_preamble : short_preamble;
}

Sizes sizes_after(const Preamble& preamble)
{
    Sizes sizes;
    for (int rate = 0; rate < static_cast<int>(header_rates.size()); ++rate) {
        if (&preamble == &preamble_at(rate))
            sizes.insert(sizes.end(), sizes_at(rate).begin(), sizes_at(rate).end());
    }
    if (preamble.format == 1) {
        for (const int bits : lte::block_sizes()) {
            const int frames = bits / header_rates[0];
            if (bits % header_rates[0] == 0 && frames >= 6 && bits <= max_block_bits)
                sizes.push_back({frames, frames + 1, bits});
        }
    }
    return sizes;
}

const HeaderSize& size_for(std::size_t header_bytes, int rate)
{
    for (const HeaderSize& size : sizes_at(rate)) {
        if (size.bits / 8U >= header_bytes + crc_bytes)
            return size;
    }
    throw std::length_error("the burst header is too long");
}

std::uint32_t masked_crc(const std::uint8_t* packed, std::size_t count)
{
    return lte::crc_packed(lte::Crc::crc24a, packed, count) ^ crc_mask;
}

int salt_for(const Bytes& packed)
{
    return static_cast<int>(masked_crc(packed.data(), packed.size()) % chip_period);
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

int opening_frames(std::size_t header_bytes, int rate)
{
    return preamble_at(rate).pattern->frames + size_for(header_bytes, rate).frames;
}

CodedHeader encode_header(Bytes packed, int rate)
{
    const HeaderSize& size = size_for(packed.size(), rate);
    packed.resize(size.bits / 8 - crc_bytes);
    CodedHeader coded{&preamble_at(rate), size.frames, std::vector<Sample>(opening_symbols),
                      salt_for(packed)};
    fill_ramp(coded.symbols.data(), opening_symbols, 1, two_pi * size.tone / opening_symbols);
    const auto bits = coded_bits(packed, 2 * (size.frames - 1) * opening_symbols);
    for (std::size_t i = 0; i < bits.size(); i += 2)
        coded.symbols.push_back(std::sqrt(0.5F) * Sample(1 - 2 * bits[i], 1 - 2 * bits[i + 1]));
    return coded;
}

std::optional<HeaderSize> HeaderDecoder::read_size(const Preamble& preamble, const Sample* symbols)
{
    std::copy_n(symbols, opening_symbols, d_fft.get_inbuf());
    d_fft.execute();
    const auto strength = [this](const HeaderSize& size) {
        return d_fft.get_outbuf()[size.tone].real();
    };
    const Sizes sizes = sizes_after(preamble);
    const HeaderSize best = *std::max_element(
        sizes.begin(), sizes.end(), [&](auto& a, auto& b) { return strength(a) < strength(b); });
    if (strength(best) > std::sqrt(min_tone_power * energy(symbols, opening_symbols)))
        return best;
    return std::nullopt;
}

std::optional<DecodedHeader> HeaderDecoder::decode(const HeaderSize& size, const Sample* symbols,
                                                   const float* gains)
{
    std::vector<Sample> llr((size.frames - 1) * opening_symbols);
    for (std::size_t i = 0; i < llr.size(); ++i) {
        // An MMSE estimate with gain g has noise g (1 - g). More certainty than this is no use.
        const float doubt = std::max(1 - gains[opening_symbols + i], 0.25F);
        llr[i] = -std::sqrt(8.0F) / doubt * symbols[opening_symbols + i];
    }
    std::vector<float> codeword(lte::codeword_length(size.bits));
    lte::RateMatcher(size.bits).accumulate(reinterpret_cast<const float*>(llr.data()),
                                           2 * llr.size(), 0, codeword.data());

    lte::DecodeOptions options;
    options.iterations = max_iterations;
    options.mode = lte::Mode::accurate;
    options.stop = crc_passes;
    if (!d_turbo.decode(size.bits, codeword.data(), options).stopped)
        return std::nullopt;
    const Bytes packed(d_turbo.packed(), d_turbo.packed() + size.bits / 8 - crc_bytes);
    return DecodedHeader{packed, salt_for(packed)};
}

} // namespace gr::rateless::modem
