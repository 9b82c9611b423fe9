#include "turbo_encoder.h"

#include "lte/bits.h"

#include <gnuradio/rateless/lte/encoder.h>

#include <algorithm>

namespace gr::rateless {

turbo_encoder::turbo_encoder(const TurboFormat& format)
    : turbo_pdu_block("turbo_encoder"), d_format(format), d_matcher(format.block_size),
      d_bits(format.block_size), d_codeword(lte::codeword_length(format.block_size))
{
}

void turbo_encoder::read_payload(const pmt::pmt_t& data)
{
    if (!pmt::is_u8vector(data)) {
        throw std::invalid_argument("its data is not a u8vector");
    }
    require_length(data, d_format.payload_items(), d_format.packed ? "bytes" : "bits");
    std::size_t count = 0;
    const std::uint8_t* items = pmt::u8vector_elements(data, count);
    if (d_format.packed) {
        lte::unpack_bits(items, count, d_bits.data());
    } else if (*std::max_element(items, items + count) <= 1) {
        std::copy_n(items, count, d_bits.begin());
    } else {
        throw std::invalid_argument("unpacked bits must be 0 or 1");
    }
}

void turbo_encoder::process(const pmt::pmt_t& metadata, const pmt::pmt_t& data)
{
    read_payload(data);
    if (d_format.crc) {
        lte::append_crc(*d_format.crc, d_bits.data(), d_format.payload_bits());
    }
    std::size_t count = d_format.coded_items();
    const pmt::pmt_t coded = pmt::make_u8vector(count, 0);
    std::uint8_t* out = pmt::u8vector_writable_elements(coded, count);
    if (d_format.coded_bits == 0) {
        lte::encode(d_format.block_size, d_bits.data(), out);
    } else {
        lte::encode(d_format.block_size, d_bits.data(), d_codeword.data());
        d_matcher.match(d_codeword.data(), d_format.rv, out, count);
    }
    message_port_pub(d_port, pmt::cons(metadata, coded));
}

} // namespace gr::rateless
