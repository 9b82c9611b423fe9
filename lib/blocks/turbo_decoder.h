#pragma once

#include "turbo_format.h"
#include "turbo_pdu_block.h"

#include <gnuradio/rateless/lte/decoder.h>

namespace gr::rateless {

/// PDUs of LLRs in; payload PDUs out. Those that fail their CRC leave by the port "fail".
class turbo_decoder : public turbo_pdu_block
{
public:
    turbo_decoder(const TurboFormat& format, int iterations, lte::Mode mode);

    void set_iterations(int iterations) { d_iterations = iterations; }
    void set_mode(lte::Mode mode) { d_mode = mode; }

private:
    void process(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override;
    const float* codeword_llrs(const pmt::pmt_t& data);
    pmt::pmt_t payload() const;

    const pmt::pmt_t d_fail_port = pmt::mp("fail");
    const pmt::pmt_t d_iterations_key = pmt::mp("iterations");
    TurboFormat d_format;
    std::atomic<int> d_iterations;
    std::atomic<lte::Mode> d_mode;
    lte::RateMatcher d_matcher;
    lte::TurboDecoder d_decoder;
    std::vector<float> d_llrs;
};

} // namespace gr::rateless
