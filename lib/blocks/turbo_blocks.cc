#include <gnuradio/rateless/turbo_blocks.h>

#include "guard.h"
#include "lte/arguments.h"
#include "lte/bits.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/rateless/lte/encoder.h>
#include <gnuradio/rateless/lte/rate_matching.h>

#include <algorithm>
#include <atomic>

namespace gr::rateless {
namespace {

void require_length(const pmt::pmt_t& data, int length, const char* unit)
{
    if (pmt::length(data) != static_cast<std::size_t>(length)) {
        throw std::invalid_argument("it holds " + std::to_string(pmt::length(data)) + " " + unit +
                                    ", not " + std::to_string(length));
    }
}

/// Turns PDUs into others, and survives malformed ones.
template <typename Interface>
class pdu_block : public Interface
{
public:
    std::uint64_t malformed_count() const override { return d_malformed; }

protected:
    explicit pdu_block(const TurboFormat& format) : d_format(format), d_matcher(format.block_size)
    {
        lte::check_redundancy_version(format.rv);
        this->message_port_register_in(d_port);
        this->message_port_register_out(d_port);
        set_guarded_handler(*this, d_port, [this](const pmt::pmt_t& message) { handle(message); });
        // Ports are served in no set order, so "done" can overtake the last PDUs.
        set_guarded_handler(*this, pmt::mp("system"), [this](const pmt::pmt_t& message) {
            while (!this->empty_p(d_port)) {
                handle(this->delete_head_nowait(d_port));
            }
            this->system_handler(message);
        });
    }

    /// Throws std::logic_error to refuse the PDU.
    virtual void process(const pmt::pmt_t& metadata, const pmt::pmt_t& data) = 0;

    const pmt::pmt_t d_port = pmt::mp("pdus");
    const TurboFormat d_format;
    const lte::RateMatcher d_matcher;

private:
    void handle(const pmt::pmt_t& message)
    {
        try {
            if (!pmt::is_pdu(message)) {
                throw std::invalid_argument("it is not a pair of a dictionary and a vector");
            }
            process(pmt::car(message), pmt::cdr(message));
        } catch (const std::logic_error& error) {
            // The log thins out, since a radio can supply bad input without end.
            const std::uint64_t count = ++d_malformed;
            if (count <= 10 || (count & (count - 1)) == 0) {
                this->d_logger->warn("refused a PDU ({} so far): {}", count, error.what());
            }
        }
    }

    std::atomic<std::uint64_t> d_malformed = 0;
};

class encoder_block final : public pdu_block<turbo_encoder>
{
public:
    explicit encoder_block(const TurboFormat& format)
        : gr::block("turbo_encoder", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          pdu_block(format), d_bits(format.block_size),
          d_codeword(lte::codeword_length(format.block_size))
    {
    }

private:
    void read_payload(const pmt::pmt_t& data)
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

    void process(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override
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

    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_codeword;
};

class decoder_block final : public pdu_block<turbo_decoder>
{
public:
    decoder_block(const TurboFormat& format, int iterations, lte::Mode mode)
        : gr::block("turbo_decoder", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          pdu_block(format), d_iterations(lte::checked_iterations(iterations)), d_mode(mode)
    {
        message_port_register_out(d_fail_port);
    }

    void set_iterations(int count) override { d_iterations = lte::checked_iterations(count); }
    void set_mode(lte::Mode mode) override { d_mode = mode; }

private:
    const float* codeword_llrs(const pmt::pmt_t& data)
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

    pmt::pmt_t payload() const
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

    void process(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override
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

    const pmt::pmt_t d_fail_port = pmt::mp("fail");
    const pmt::pmt_t d_iterations_key = pmt::mp("iterations");
    std::atomic<int> d_iterations;
    std::atomic<lte::Mode> d_mode;
    lte::TurboDecoder d_decoder;
    std::vector<float> d_llrs;
};

} // namespace

turbo_encoder::sptr turbo_encoder::make(const TurboFormat& format)
{
    return gnuradio::make_block_sptr<encoder_block>(format);
}

turbo_decoder::sptr turbo_decoder::make(const TurboFormat& format, int iterations, lte::Mode mode)
{
    return gnuradio::make_block_sptr<decoder_block>(format, iterations, mode);
}

} // namespace gr::rateless
