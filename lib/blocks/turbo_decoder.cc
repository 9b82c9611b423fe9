#include "turbo_decoder.h"

#include "lte/bits.h"

namespace gr::rateless {

turbo_decoder::turbo_decoder(const TurboFormat& format, int iterations, lte::Mode mode)
    : turbo_pdu_block("turbo_decoder"), d_format(format), d_iterations(iterations), d_mode(mode),
      d_matcher(format.block_size)
{
    message_port_register_out(d_fail_port);
}

const float* turbo_decoder::codeword_llrs(const pmt::pmt_t& data)
{
    if (!pmt::is_f32vector(data)) {
        throw std::invalid_argument("its data is not an f32vector");
    }
    require_length(data, d_format.coded_items(), "LLRs");
    std::size_t count = 0;
    const float* llrs = pmt::f32vector_elements(data, count);
    if (d_format.coded_bits == 0) {
        return llrs;
    }
    d_llrs.assign(lte::codeword_length(d_format.block_size), 0);
    d_matcher.accumulate(llrs, count, d_format.rv, d_llrs.data());
    return d_llrs.data();
}

pmt::pmt_t turbo_decoder::payload() const
{
    std::size_t count = d_format.payload_items();
    if (d_format.packed) {
        return pmt::init_u8vector(count, d_decoder.packed());
    }
    pmt::pmt_t bits = pmt::make_u8vector(count, 0);
    std::uint8_t* out = pmt::u8vector_writable_elements(bits, count);
    lte::unpack_bits(d_decoder.packed(), count / 8, out);
    return bits;
}

void turbo_decoder::process(const pmt::pmt_t& metadata, const pmt::pmt_t& data)
{
    lte::DecodeOptions options;
    options.iterations = d_iterations;
    options.mode = d_mode;
    if (d_format.crc) {
        options.stop = lte::stop_on_crc(*d_format.crc);
    }
    const auto result = d_decoder.decode(d_format.block_size, codeword_llrs(data), options);
    const auto labelled =
        pmt::dict_add(metadata, d_iterations_key, pmt::from_long(result.iterations));
    const bool failed = d_format.crc && !result.stopped;
    message_port_pub(failed ? d_fail_port : d_port, pmt::cons(labelled, payload()));
}

} // namespace gr::rateless
