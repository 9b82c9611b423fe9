// Checks of the C++ core on every SIMD path that the CPU has; it prints the paths' names.
// It uses no test framework, so that it cross-compiles with nothing but a compiler.
#include "checks.h"

#include <gnuradio/rateless/lte/decoder.h>
#include <gnuradio/rateless/lte/encoder.h>
#include <gnuradio/rateless/lte/rate_matching.h>
#include <gnuradio/rateless/lte/segmentation.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

using namespace gr::rateless::lte;

namespace {

std::size_t allocations = 0;

/// A block that ends in its CRC, and true LLRs of it with the given mean magnitude.
struct Frame {
    int size;
    Bits bits;
    Bits codeword;
    Llrs llr;

    Frame(int block_size, float mean)
        : size(block_size), bits(random_bits(size)), codeword(codeword_length(size))
    {
        static const Llrs noise = [] {
            Llrs values(2 * codeword_length(max_block_size));
            std::normal_distribution<float> normal;
            std::generate(values.begin(), values.end(), [&] { return normal(generator); });
            return values;
        }();
        append_crc(Crc::crc24b, bits.data(), size - crc_length);
        encode(size, bits.data(), codeword.data());
        const float deviation = std::sqrt(2 * mean);
        const float* sample = &noise[generator() % (noise.size() / 2)];
        llr.resize(codeword.size()); // exactly, so that the sanitizer sees any overrun
        for (std::size_t i = 0; i < llr.size(); ++i) {
            llr[i] = (codeword[i] != 0 ? mean : -mean) + deviation * sample[i];
        }
    }

    bool is_decoded_by(const TurboDecoder& decoder) const
    {
        Bits decided(size);
        decoder.bits(decided.data());
        return decided == bits;
    }
};

Llrs soft_output(TurboDecoder& decoder, int size)
{
    Llrs soft(codeword_length(size), std::nanf(""));
    decoder.soft_output(soft.data());
    CHECK(std::all_of(soft.begin(), soft.end(), [](float llr) { return std::isfinite(llr); }));
    return soft;
}

void known_answers_match()
{
    const Bits digits{'1', '2', '3', '4', '5', '6', '7', '8', '9'};
    CHECK(crc_packed(Crc::crc24a, digits.data(), digits.size()) == 0xCDE703);
    CHECK(crc_packed(Crc::crc24b, digits.data(), digits.size()) == 0x23EF52);

    const Bits input{0xF5, 0x9C, 0x26, 0x30, 0xB6};
    Bits streams(18);
    encode_packed(40, input.data(), streams.data());
    CHECK((streams == Bits{0xF5, 0x9C, 0x26, 0x30, 0xB6, 0x10, 0xAF, 0xE4, 0x38, 0xC7, 0xFA, 0x20,
                           0x87, 0x16, 0x96, 0xA9, 0x55, 0x20}));
}

void packed_and_unpacked_forms_agree()
{
    for (const int size : block_sizes()) {
        const Frame frame(size, 1);
        Bits expected;
        for (int i = 0; i < stream_count; ++i) {
            const Bits stream = pack(&frame.codeword[i * stream_length(size)], stream_length(size));
            expected.insert(expected.end(), stream.begin(), stream.end());
        }
        const Bits input = pack(frame.bits.data(), size);
        Bits streams(expected.size(), 0xFF);
        encode_packed(size, input.data(), streams.data());
        CHECK(streams == expected);
        CHECK(crc_packed(Crc::crc24b, input.data(), input.size()) == 0);
    }
}

void a_transport_block_survives_the_whole_chain()
{
    TurboDecoder decoder;
    for (const int bit_count : {1, 41, 6144, 6145, 13000}) {
        const Bits bits = random_bits(bit_count);
        CodeBlocks blocks = segment(bits.data(), bits.size());
        int filler_bits = segmentation(bit_count).filler_bits;
        for (Bits& block : blocks) {
            const int size = static_cast<int>(block.size());
            Bits codeword(codeword_length(size));
            encode(size, block.data(), codeword.data());
            const RateMatcher matcher(size, std::exchange(filler_bits, 0), 2 * size);
            Llrs total(codeword.size());
            for (const int rv : {0, 2, 3, 1}) {
                Bits sent(size);
                matcher.match(codeword.data(), rv, sent.data(), sent.size());
                Llrs llr(sent.begin(), sent.end());
                std::for_each(llr.begin(), llr.end(), [](float& value) { value -= 0.5F; });
                matcher.accumulate(llr.data(), llr.size(), rv, total.data());
            }
            decoder.decode(size, total.data());
            decoder.bits(block.data());
        }
        CHECK(desegment(blocks, bit_count) == bits);
    }
}

void bad_arguments_are_refused()
{
    const Frame frame(40, 1);
    CHECK(is_refused([] { TurboDecoder("mmx"); }));
    CHECK(is_refused([] { TurboDecoder().packed(); }));
    CHECK(is_refused([&] { TurboDecoder().decode(41, frame.llr.data()); }));
    CHECK(is_refused([&] {
        TurboDecoder().decode(40, frame.llr.data(), {0, Mode::fast, false, {}});
    }));
    CHECK(is_refused([] { RateMatcher(40, 40); }));
    CHECK(is_refused([] { RateMatcher(40).match(nullptr, 4, nullptr, 0); }));
    CHECK(is_refused([] { segmentation(0); }));
}

void every_size_decodes(TurboDecoder& decoder, Mode mode)
{
    const DecodeOptions options{8, mode, true, stop_on_crc(Crc::crc24b)};
    for (const int size : block_sizes()) {
        const Frame frame(size, 5); // one bit in 18 arrives wrong
        CHECK(decoder.decode(size, frame.llr.data(), options).stopped);
        CHECK(frame.is_decoded_by(decoder));
    }
}

void any_scale_decodes_with_finite_soft_output(TurboDecoder& decoder, Mode mode)
{
    for (const float scale : {1e-35F, 1e-3F, 1.0F, 1e3F, 1e37F, infinity}) {
        Frame frame(488, 6);
        std::for_each(frame.llr.begin(), frame.llr.end(), [=](float& llr) { llr *= scale; });
        frame.llr[7] = std::nanf("");
        decoder.decode(frame.size, frame.llr.data(), {8, mode, false, {}});
        CHECK(frame.is_decoded_by(decoder));
        const Llrs soft = soft_output(decoder, frame.size);
        CHECK(std::equal(soft.begin(), soft.end(), frame.codeword.begin(),
                         [](float llr, std::uint8_t bit) { return (llr > 0) == (bit != 0); }));
    }
}

/// Certainties that agree drive the metrics furthest, and those that clash drive them to zero.
void certainties_overflow_nothing(TurboDecoder& decoder, Mode mode)
{
    for (const unsigned wrong_in_16 : {0, 1, 4, 8, 16}) {
        Frame frame(1056, 1);
        for (std::size_t i = 0; i < frame.llr.size(); ++i) {
            const bool is_one = (frame.codeword[i] != 0) != (generator() % 16 < wrong_in_16);
            frame.llr[i] = is_one ? infinity : -infinity;
        }
        decoder.decode(frame.size, frame.llr.data(), {10, mode, true, {}});
        soft_output(decoder, frame.size);
        CHECK(wrong_in_16 > 0 || frame.is_decoded_by(decoder));
    }
}

void saved_state_continues_the_iterations(TurboDecoder& decoder, Mode mode)
{
    Frame frame(2048, 1.9F);
    const Frame other(104, 5);
    DecodeOptions options{20, mode, true, stop_on_crc(Crc::crc24b)};
    const int needed = decoder.decode(frame.size, frame.llr.data(), options).iterations;
    CHECK(needed >= 2 && needed < 20);

    DecoderState state;
    options.iterations = 1;
    int steps = 1;
    while (!decoder.decode(frame.size, frame.llr.data(), options, &state).stopped) {
        decoder.decode(other.size, other.llr.data(), options);
        CHECK(++steps <= needed);
    }
    CHECK(steps == needed && frame.is_decoded_by(decoder));

    std::for_each(frame.llr.begin(), frame.llr.end(), [](float& llr) { llr *= 1.3F; });
    CHECK(decoder.decode(frame.size, frame.llr.data(), options, &state).stopped);

    options.iterations = 8; // a state from another size is ignored
    CHECK(decoder.decode(other.size, other.llr.data(), options, &state).stopped);
}

void progress_tells_hopeless_from_converging(TurboDecoder& decoder, Mode mode)
{
    Progress last{};
    const DecodeOptions options{8, mode, true, [&](const Progress& progress) {
                                    last = progress;
                                    return false;
                                }};
    decoder.decode(1024, Frame(1024, 0.8F).llr.data(), options);
    CHECK(last.iteration == 8 && last.error_estimate > (mode == Mode::fast ? 0 : 0.1F));
    decoder.decode(1024, Frame(1024, 3).llr.data(), options);
    CHECK(last.changed_bits == 0 && last.error_estimate < 1e-5F);
}

void decoding_allocates_nothing(TurboDecoder& decoder, Mode mode)
{
    Frame frame(512, 3);
    const DecodeOptions options{2, mode, true, stop_on_crc(Crc::crc24a)};
    DecoderState state;
    decoder.decode(frame.size, frame.llr.data(), options, &state);
    const std::size_t before = allocations;
    encode(frame.size, frame.bits.data(), frame.codeword.data());
    decoder.decode(frame.size, frame.llr.data(), options, &state);
    decoder.soft_output(frame.llr.data());
    CHECK(allocations > 0 && allocations == before);
}

} // namespace

__attribute__((noinline)) void* operator new(std::size_t size)
{
    ++allocations;
    return std::malloc(size);
}
__attribute__((noinline)) void operator delete(void* memory) noexcept
{
    std::free(memory);
}
__attribute__((noinline)) void operator delete(void* memory, std::size_t) noexcept
{
    std::free(memory);
}

int main()
{
    known_answers_match();
    packed_and_unpacked_forms_agree();
    a_transport_block_survives_the_whole_chain();
    bad_arguments_are_refused();
    check_extended_encoder();
    for (const std::string& path : simd_paths()) {
        TurboDecoder decoder(path);
        for (const Mode mode : {Mode::fast, Mode::accurate}) {
            context = path + (mode == Mode::fast ? " fast" : " accurate");
            for (const auto check :
                 {every_size_decodes, any_scale_decodes_with_finite_soft_output,
                  certainties_overflow_nothing, saved_state_continues_the_iterations,
                  progress_tells_hopeless_from_converging, decoding_allocates_nothing}) {
                generator.seed(); // every path gets the same frames
                check(decoder, mode);
            }
            check_extended_decoder(path, mode);
        }
        std::puts(path.c_str());
    }
}
