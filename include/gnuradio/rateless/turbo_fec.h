#pragma once

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/rateless/lte/decoder.h>

#include <optional>

// The turbo code as FECAPI objects, for GNU Radio's own stream, tagged and async FEC blocks.
//
// The last two infer a frame's size from its coded length by a linear rule, so a frame of n bits,
// any whole number of bytes up to `block_size`, always becomes 3 n + 12. Between LTE sizes, zeros
// fill the start of the block, and what either encoder emits for those zeros is not sent.
namespace gr::rateless {

RATELESS_API fec::generic_encoder::sptr make_turbo_fec_encoder(int block_size);

/// With `crc`, frames end in that CRC, and decoding stops once it passes.
RATELESS_API fec::generic_decoder::sptr
make_turbo_fec_decoder(int block_size, int iterations, lte::Mode mode, std::optional<lte::Crc> crc);

} // namespace gr::rateless
