#pragma once

#include <gnuradio/block.h>

#include <atomic>

namespace gr::rateless {

/// A GNU Radio block that turns PDUs on its port "pdus" into others, and survives malformed ones.
class turbo_pdu_block : public gr::block
{
public:
    std::uint64_t malformed_count() const { return d_malformed; }

protected:
    explicit turbo_pdu_block(const std::string& name);

    /// Throws to refuse the PDU.
    virtual void process(const pmt::pmt_t& metadata, const pmt::pmt_t& data) = 0;

    static void require_length(const pmt::pmt_t& data, int length, const char* unit);

    const pmt::pmt_t d_port = pmt::mp("pdus");

private:
    void handle(const pmt::pmt_t& message);

    std::atomic<std::uint64_t> d_malformed = 0;
};

} // namespace gr::rateless
