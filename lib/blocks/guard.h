#pragma once

#include <gnuradio/block.h>

namespace gr::rateless {

void announce_failure(gr::block& block, const char* what);

/// Every work function and message handler runs in this. The scheduler logs an exception and ends
/// the thread, but tells nobody, so the rest of the flowgraph would wait for ever.
template <typename Call>
auto guarded(gr::block& block, Call call)
{
    try {
        return call();
    } catch (const std::exception& error) {
        announce_failure(block, error.what());
        throw;
    }
}

template <typename Handler>
void set_guarded_handler(gr::block& block, const pmt::pmt_t& port, Handler handler)
{
    block.set_msg_handler(port, [&block, handler](const pmt::pmt_t& message) {
        guarded(block, [&] { handler(message); });
    });
}

} // namespace gr::rateless
