// Uses every name that 0.2.0 added to the installed headers. It calls functions rather than take
// their addresses, so that they may gain arguments with defaults.
#include <gnuradio/rateless/api.h>
#include <gnuradio/rateless/code.h>
#include <gnuradio/rateless/decoder.h>
#include <gnuradio/rateless/encoder.h>
#include <gnuradio/rateless/failure.h>
#include <gnuradio/rateless/turbo_blocks.h>
#include <gnuradio/rateless/turbo_fec.h>

#include <cstdlib>
#include <iostream>

#if !defined(RATELESS_API) || !defined(RATELESS_PRIVATE)
#error "api.h has lost a macro"
#endif

#define CHECK(...)                                                                                 \
    ((__VA_ARGS__) ? void() : (std::cerr << "failed: " #__VA_ARGS__ "\n", std::exit(1)))

using namespace gr::rateless;

static void layered_code()
{
    static_assert(Code::max_extra_parity >= 2 && Code::max_parts >= 64);
    const Code::Shape plain, shape{2, 1, 512, false, 1, 4};
    CHECK(plain.extra_parity == 0 && plain.parts_per_block == 0);
    const auto code = std::make_shared<const Code>(shape, Weights{0.5F, 0.866F});
    CHECK(code->extra_parity() == 1 && code->parts_per_block() == 4);
    CHECK(code->designed_rows() == 1 && code->usable_columns() >= code->columns());

    const std::vector<std::uint8_t> payload(code->payload_bytes(), 42);
    std::vector<Symbol> symbols(code->block_symbols());
    Encoder(code, payload.data(), payload.size()).block(0, symbols.data());
    const std::vector<std::complex<float>> gains(symbols.size(), -1.0F);
    const std::vector<float> noise_vars(symbols.size(), 0.01F);
    for (Symbol& symbol : symbols)
        symbol = -symbol;

    const ReceivedBlock none;
    CHECK(!none.gains && !none.noise_vars);
    Decoder decoder(code);
    decoder.add(
        {0, symbols.data(), symbols.size(), 0, 1.0, 1.0, nullptr, gains.data(), noise_vars.data()});
    CHECK(decoder.memory_bytes() > 0 && decoder.decode() == payload);
}

static void turbo_blocks()
{
    const TurboFormat format{64, lte::Crc::crc24a, true, 100, 2};
    CHECK(format.block_size == 64 && format.crc && format.packed);
    CHECK(format.coded_bits == 100 && format.rv == 2);
    CHECK(format.payload_bits() == 40 && format.payload_items() == 5);
    CHECK(format.coded_items() == 100);

    const turbo_encoder::sptr encoder = turbo_encoder::make(format);
    const turbo_decoder::sptr decoder = turbo_decoder::make(format, 6, lte::Mode::fast);
    decoder->set_iterations(8);
    decoder->set_mode(lte::Mode::accurate);
    CHECK(encoder->malformed_count() == 0 && decoder->malformed_count() == 0);
    CHECK(!encoder->name().empty() && !decoder->name().empty());
}

static void fecapi()
{
    const gr::fec::generic_encoder::sptr encoder = make_turbo_fec_encoder(64);
    const gr::fec::generic_decoder::sptr decoder =
        make_turbo_fec_decoder(64, 6, lte::Mode::fast, std::nullopt);
    CHECK(encoder->get_output_size() == 204 && decoder->get_input_size() == 204);
}

int main()
{
    const FailureHandler handler = [](long, std::string) { std::exit(1); };
    set_failure_handler(handler);
    layered_code();
    turbo_blocks();
    fecapi();
    std::cout << "decoded\n";
}
