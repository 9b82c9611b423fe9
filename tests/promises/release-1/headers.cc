// Uses every name in release 1's installed headers. It calls functions rather than take their
// addresses, so that they may gain arguments with defaults.
#include <gnuradio/rateless/burst_demodulator.h>
#include <gnuradio/rateless/burst_modulator.h>
#include <gnuradio/rateless/code.h>
#include <gnuradio/rateless/decoder.h>
#include <gnuradio/rateless/encoder.h>
#include <gnuradio/rateless/lte/crc.h>
#include <gnuradio/rateless/lte/decoder.h>
#include <gnuradio/rateless/lte/encoder.h>
#include <gnuradio/rateless/lte/rate_matching.h>
#include <gnuradio/rateless/lte/segmentation.h>
#include <gnuradio/rateless/lte/sizes.h>
#include <gnuradio/rateless/version.h>
#include <gnuradio/rateless/zero_fill.h>

#include <cstdlib>
#include <iostream>

#define CHECK(...)                                                                                 \
    ((__VA_ARGS__) ? void() : (std::cerr << "failed: " #__VA_ARGS__ "\n", std::exit(1)))

using namespace gr::rateless;
using Bytes = std::vector<std::uint8_t>;

static void sizes_and_segments()
{
    static_assert(lte::min_block_size == 40 && lte::max_block_size == 6144);
    static_assert(lte::stream_count == 3 && lte::tail_length == 4 && lte::crc_length == 24);
    static_assert(lte::stream_length(40) == 44 && lte::codeword_length(40) == 132);
    static_assert(lte::packed_stream_bytes(40) == 6);
    static_assert(lte::max_iterations >= 1000 && lte::max_transport_bits >= 1 << 30);
    const std::vector<int>& sizes = lte::block_sizes();
    const std::vector<std::uint16_t>& order = lte::interleaver(40);
    CHECK(sizes.size() == 188 && order[1] == 13 && lte::block_size_for(41) == 48);
    lte::check_block_size(40);

    const Bytes bits(7000, 1);
    const lte::Segmentation cut = lte::segmentation(7000);
    const lte::CodeBlocks blocks = lte::segment(bits.data(), bits.size());
    CHECK(cut.block_sizes.size() == 2 && cut.filler_bits == 56);
    CHECK(lte::desegment(blocks, 7000) == bits);
}

static void turbo_code()
{
    Bytes bits(40, 1), streams(132), sent(132), packed_streams(18), decided(40);
    lte::append_crc(lte::Crc::crc24a, bits.data(), 16);
    CHECK(lte::crc(lte::Crc::crc24a, bits.data(), 40) == 0);
    CHECK(lte::crc(lte::Crc::crc24b, bits.data(), 40) != 0);
    lte::encode(40, bits.data(), streams.data());

    const lte::RateMatcher matcher(40);
    CHECK(lte::RateMatcher(40, 8, 96).block_size() == 40);
    matcher.match(streams.data(), 2, sent.data(), sent.size());
    std::vector<float> heard, llr(132);
    for (auto bit : sent)
        heard.push_back(bit ? 4.0F : -4.0F);
    matcher.accumulate(heard.data(), heard.size(), 2, llr.data());

    const std::vector<std::string> paths = lte::simd_paths();
    lte::TurboDecoder first, second(lte::default_simd_path()), decoder(std::move(first));
    decoder = std::move(second);
    CHECK(!paths.empty() && decoder.decode(40, llr.data()).iterations == 6);

    const lte::StopCheck stop = [](const lte::Progress& seen) {
        CHECK(seen.iteration == 1 && seen.block_size == 40 && seen.packed[0] == 255);
        CHECK(seen.changed_bits >= 0 && seen.error_estimate >= 0);
        return lte::stop_on_crc(lte::Crc::crc24a)(seen);
    };
    const lte::DecodeOptions usual, options{4, lte::Mode::accurate, true, stop};
    CHECK(usual.iterations == 6 && usual.mode == lte::Mode::fast);
    CHECK(!usual.trust_scale && !usual.stop);
    lte::DecoderState state;
    const lte::DecodeResult result = decoder.decode(40, llr.data(), options, &state);
    CHECK(result.stopped && result.iterations == 1 && !state.empty());
    state.clear();
    decoder.bits(decided.data());
    decoder.soft_output(llr.data());
    lte::encode_packed(40, decoder.packed(), packed_streams.data());
    CHECK(decided == bits && llr[0] > 0 && packed_streams[0] == 255);
    CHECK(lte::crc_packed(lte::Crc::crc24a, decoder.packed(), 5) == 0);
}

static void layered_code()
{
    static_assert(Code::max_layers >= 64 && Code::max_folds >= 16 && Code::max_columns >= 256);
    static_assert(Code::max_rows >= 1024 && Code::max_dithered_layers >= 16);
    const Code::Shape plain, shape{2, 1, 512, false};
    CHECK(plain.layers == 1 && plain.folds == 1 && plain.info_bits == 6144 && !plain.dithered);
    const auto code = std::make_shared<const Code>(shape, Weights{0.5F, 0.866F});
    CHECK(code->layers() == 2 && code->folds() == 1 && code->columns() == 2);
    CHECK(code->info_bits() == 512 && !code->dithered() && code->required_sinr() > 0);
    const Weights row = code->row(0);
    code->check_weights(row);
    const LayerMap& map = code->map(0);
    CHECK(&map != &code->map(1));

    const Bytes payload(code->payload_bytes(), 42);
    const Encoder encoder(code, payload.data(), payload.size());
    std::vector<Symbol> symbols(encoder.code().block_symbols()), again = symbols;
    encoder.block(0, symbols.data());
    Encoder::from_codewords(code, encoder.codewords()).block(0, again.data(), &row);
    CHECK(again == symbols);

    const DecoderOptions usual;
    CHECK(!usual.combining && usual.mode == lte::Mode::accurate);
    CHECK(usual.iterations == 32 && usual.soft);
    const ReceivedBlock none;
    CHECK(none.index == 0 && !none.samples && none.size == 0 && none.offset == 0);
    CHECK(none.gain == 1.0 && none.noise_var == 1 && !none.weights);
    for (auto combining : {Combining::mmse, Combining::mrc, Combining::independent}) {
        Decoder first(code), decoder(std::move(first));
        decoder = Decoder(code, {combining, lte::Mode::fast, 8, false});
        decoder.add({0, symbols.data(), symbols.size(), 0, 1.0, 0.01, &row});
        const std::vector<double> sinr = decoder.layer_sinr();
        CHECK(sinr.size() == 2 && decoder.progress() > 0);
        CHECK(decoder.guess().size() == payload.size());
        if (combining == Combining::mmse) {
            CHECK(decoder.decode() == payload && decoder.layers_decoded() == 2);
            CHECK(decoder.attempts() > 0 && decoder.iterations() > 0);
        }
    }
}

// Linked but not run: it needs a scheduler.
int fill_by_hand(zero_fill& block, gr_vector_int& counts, gr_vector_const_void_star& in,
                 gr_vector_void_star& out)
{
    block.zero_fill::start();
    block.zero_fill::forecast(1, counts);
    return block.zero_fill::general_work(1, counts, in, out);
}

static void blocks()
{
    const burst_modulator::sptr modulator = burst_modulator::make(1, 4096, 0.5);
    const burst_demodulator::sptr demodulator = burst_demodulator::make(1);
    const zero_fill::sptr fill = zero_fill::make(100);
    for (const gr::block_sptr& block : std::vector<gr::block_sptr>{
             modulator, demodulator, fill, burst_modulator::make(), burst_demodulator::make(),
             gnuradio::make_block_sptr<zero_fill>(100)})
        CHECK(!block->name().empty());
    CHECK(burst_modulator::rms > 0 && burst_modulator::occupied_fraction > 0);
}

int main()
{
    CHECK(!std::string(version()).empty());
    sizes_and_segments();
    turbo_code();
    layered_code();
    blocks();
    std::cout << "decoded\n";
}
