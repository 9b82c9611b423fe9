#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rateless/lte/decoder.h>

#include <optional>

// Both blocks take and give PDUs on ports named "pdus", and log and drop malformed ones.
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

/// Payload PDUs in; PDUs of coded bits, one to a byte, out.
class RATELESS_API turbo_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<turbo_encoder>;
    static sptr make(const TurboFormat& format);

    virtual std::uint64_t malformed_count() const = 0;
};

/// PDUs of LLRs in; payload PDUs out. Those that fail their CRC leave by the port "fail".
class RATELESS_API turbo_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<turbo_decoder>;
    static sptr make(const TurboFormat& format, int iterations, lte::Mode mode);

    virtual std::uint64_t malformed_count() const = 0;
    virtual void set_iterations(int iterations) = 0;
    virtual void set_mode(lte::Mode mode) = 0;
};

} // namespace gr::rateless
