// Checks of the turbo code's further parity streams, against a plain reference.
#include "lte/extended.h"
#include "reference.h"

using namespace gr::rateless::lte;

namespace {

/// A random block, and true LLRs of it whose means add up to `strength` for each input bit. The
/// code's threshold is near 4.
struct Word {
    int size;
    int streams;
    Bits bits;
    Bits codeword;
    Llrs llr;

    Word(int block_size, int stream_total, float strength)
        : size(block_size), streams(stream_total), bits(random_bits(size)),
          codeword(reference::encode(bits, streams)), llr(codeword.size())
    {
        const float mean = strength / static_cast<float>(streams);
        std::normal_distribution<float> noise(0, std::sqrt(2 * mean));
        for (std::size_t i = 0; i < llr.size(); ++i) {
            llr[i] = (codeword[i] != 0 ? mean : -mean) + noise(generator);
        }
    }

    bool is_decoded_by(ExtendedDecoder& decoder) const
    {
        const Bits packed = pack(bits.data(), size);
        return std::equal(packed.begin(), packed.end(), decoder.packed());
    }

    Llrs soft_signs(ExtendedDecoder& decoder) const
    {
        Llrs means(llr.size(), std::nanf(""));
        decoder.soft_signs(means.data());
        CHECK(std::all_of(means.begin(), means.end(), [](float x) { return std::abs(x) <= 1; }));
        return means;
    }
};

/// The RMS difference between `means` and those that go with `llr`.
float distance(const Llrs& means, const Llrs& llr)
{
    float sum = 0;
    for (std::size_t i = 0; i < llr.size(); ++i) {
        sum += std::pow(means[i] + std::tanh(llr[i] / 2), 2.0F);
    }
    return std::sqrt(sum / static_cast<float>(llr.size()));
}

/// Windows that warm up, and in Mode::fast the rounding, keep the two slightly apart.
float tolerance(Mode mode)
{
    return mode == Mode::fast ? 0.08F : 0.025F;
}

/// Max-log magnifies those differences unless it is converging.
float strength(Mode mode)
{
    return mode == Mode::fast ? 5.5F : 3;
}

void soft_output_matches_the_reference(ExtendedDecoder& decoder, Mode mode)
{
    for (const int size : {40, 2112}) {
        for (const int streams : {3, 5, 7}) {
            const Word word(size, streams, strength(mode));
            reference::Decoder plain(size, mode == Mode::accurate);
            decoder.load(size, streams, word.llr.data(), mode);
            plain.iterate(word.llr);
            decoder.iterate(Keep::nothing);
            const Llrs expected = plain.iterate(word.llr);
            decoder.iterate(Keep::everything);
            const Llrs means = word.soft_signs(decoder);
            CHECK(distance(means, expected) < tolerance(mode));

            Llrs llr(means.size());
            decoder.soft_output(llr.data());
            CHECK(distance(means, llr) < 1e-3F);
        }
    }
}

void state_carries_over_to_more_streams(ExtendedDecoder& decoder, Mode mode)
{
    const Word word(max_block_size, 7, strength(mode) + 1);
    const Word other(104, 3, 9);
    reference::Decoder plain(word.size, mode == Mode::accurate);
    KeptState state;
    for (const int streams : {3, 5, 7}) {
        const Llrs heard(word.llr.begin(), word.llr.begin() + extended_length(word.size, streams));
        decoder.load(word.size, streams, heard.data(), mode, &state);
        decoder.iterate(Keep::everything);
        decoder.save(state);
        Llrs means(heard.size());
        decoder.soft_signs(means.data());
        // Starting afresh would be 0.3 and 0.03 away, or more.
        CHECK(distance(means, plain.iterate(heard)) < (mode == Mode::fast ? 0.2F : 0.015F));

        decoder.load(other.size, other.streams, other.llr.data(), mode, &state);
        decoder.iterate();
    }
}

void further_streams_decode_what_ltes_cannot(ExtendedDecoder& decoder, Mode mode)
{
    for (const int streams : {5, 7}) {
        const Word word(max_block_size, streams, 5);
        for (const int used : {3, streams}) {
            decoder.load(word.size, used, word.llr.data(), mode);
            for (int i = 0; i < 6; ++i) {
                decoder.iterate();
            }
            CHECK(word.is_decoded_by(decoder) == (used == streams));
        }
        const Llrs means = word.soft_signs(decoder);
        CHECK(std::equal(means.begin(), means.end(), word.codeword.begin(),
                         [](float mean, std::uint8_t bit) { return (mean < 0) == (bit != 0); }));
    }
}

void certainties_overflow_nothing(ExtendedDecoder& decoder, Mode mode)
{
    for (const unsigned wrong_in_16 : {0, 1, 8, 16}) {
        Word word(488, 7, 1);
        for (std::size_t i = 0; i < word.llr.size(); ++i) {
            const bool is_one = (word.codeword[i] != 0) != (generator() % 16 < wrong_in_16);
            word.llr[i] = is_one ? infinity : -infinity;
        }
        word.llr.back() = std::nanf("");
        KeptState state;
        for (const int streams : {3, 7, 7}) { // LTE's wider limits must not leak into the state
            decoder.load(word.size, streams, word.llr.data(), mode, &state);
            decoder.iterate();
            decoder.iterate(Keep::everything);
            decoder.save(state);
        }
        word.soft_signs(decoder);
        CHECK(wrong_in_16 > 1 || word.is_decoded_by(decoder));
    }
}

void misuse_is_refused(ExtendedDecoder& decoder, Mode mode)
{
    const Word word(40, 7, 9);
    for (const int streams : {1, 4, 9}) {
        CHECK(is_refused([&] { decoder.load(40, streams, word.llr.data(), mode); }));
        CHECK(is_refused([&] { encode_extended(40, streams, word.bits.data(), nullptr); }));
    }
    CHECK(is_refused([] { ExtendedDecoder().iterate(); }));
    decoder.load(40, 7, word.llr.data(), mode);
    CHECK(is_refused([&] { decoder.packed(); }));
    decoder.iterate(Keep::nothing);
    CHECK(is_refused([&] { decoder.error_estimate(); }));
}

} // namespace

void check_extended_encoder()
{
    for (const int size : {40, 48, 56, 64, 72, 80, 88, 96, 1248, 6144}) {
        for (const int streams : {3, 5, 7}) {
            const Word word(size, streams, 1);
            Bits expected;
            const std::uint8_t* next = word.codeword.data();
            for (int i = 0; i < streams; ++i) {
                const int length = i < 3 ? size + 4 : size;
                const Bits stream = pack(next, length);
                expected.insert(expected.end(), stream.begin(), stream.end());
                next += length;
            }
            Bits packed(extended_packed_bytes(size, streams), 0xFF);
            encode_extended(size, streams, pack(word.bits.data(), size).data(), packed.data());
            CHECK(packed == expected);
        }
    }
}

void check_extended_decoder(const std::string& path, Mode mode)
{
    ExtendedDecoder decoder(path);
    for (const auto check : {soft_output_matches_the_reference, state_carries_over_to_more_streams,
                             further_streams_decode_what_ltes_cannot, certainties_overflow_nothing,
                             misuse_is_refused}) {
        generator.seed();
        check(decoder, mode);
    }
}
