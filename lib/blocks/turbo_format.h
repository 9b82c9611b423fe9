#pragma once

#include <gnuradio/rateless/lte/crc.h>
#include <gnuradio/rateless/lte/rate_matching.h>

#include <optional>

namespace gr::rateless {

/// What the turbo encoder and decoder blocks must agree on.
struct TurboFormat {
    int block_size;
    std::optional<lte::Crc> crc; ///< takes the last 24 bits of the block
    bool packed;                 ///< whether payloads are bytes, or one bit to a byte
    int coded_bits;              ///< after rate matching; 0 for the whole codeword, unmatched
    int rv;

    int payload_bits() const { return block_size - (crc ? lte::crc_length : 0); }
    int payload_items() const { return packed ? payload_bits() / 8 : payload_bits(); }
    int coded_items() const
    {
        return coded_bits > 0 ? coded_bits : lte::codeword_length(block_size);
    }
};

} // namespace gr::rateless
