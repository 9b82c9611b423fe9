#pragma once

#include "turbo_format.h"
#include "turbo_pdu_block.h"

namespace gr::rateless {

/// Payload PDUs in; PDUs of coded bits, one to a byte, out.
class turbo_encoder : public turbo_pdu_block
{
public:
    explicit turbo_encoder(const TurboFormat& format);

private:
    void process(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override;
    void read_payload(const pmt::pmt_t& data);

    TurboFormat d_format;
    lte::RateMatcher d_matcher;
    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_codeword;
};

} // namespace gr::rateless
