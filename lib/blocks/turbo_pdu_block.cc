#include "turbo_pdu_block.h"

#include <gnuradio/io_signature.h>

namespace gr::rateless {

turbo_pdu_block::turbo_pdu_block(const std::string& name)
    : gr::block(name, io_signature::make(0, 0, 0), io_signature::make(0, 0, 0))
{
    message_port_register_in(d_port);
    message_port_register_out(d_port);
    set_msg_handler(d_port, [this](const pmt::pmt_t& message) { handle(message); });
    // Ports are served in no set order, so "done" can overtake the last PDUs.
    set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t& message) {
        while (!empty_p(d_port)) {
            handle(delete_head_nowait(d_port));
        }
        system_handler(message);
    });
}

void turbo_pdu_block::require_length(const pmt::pmt_t& data, int length, const char* unit)
{
    if (pmt::length(data) != static_cast<std::size_t>(length)) {
        throw std::invalid_argument("it holds " + std::to_string(pmt::length(data)) + " " + unit +
                                    ", not " + std::to_string(length));
    }
}

void turbo_pdu_block::handle(const pmt::pmt_t& message)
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
            d_logger->warn("refused a PDU ({} so far): {}", count, error.what());
        }
    }
}

} // namespace gr::rateless
