#include "guard.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/rateless/failure.h>

#include <mutex>

namespace gr::rateless {
namespace {

std::mutex handler_mutex;
FailureHandler failure_handler;

FailureHandler current_handler()
{
    const std::lock_guard lock(handler_mutex);
    return failure_handler;
}

} // namespace

void set_failure_handler(FailureHandler handler)
{
    const std::lock_guard lock(handler_mutex);
    failure_handler.swap(handler);
}

void announce_failure(gr::block& block, const char* what)
{
    if (const auto handler = current_handler())
        handler(block.unique_id(), block.name() + ": " + what);
    // What the scheduler does for a block that ends in good order.
    const auto detail = block.detail();
    detail->set_done(true);
    detail->d_tpb.notify_neighbors(detail.get());
    block.notify_msg_neighbors();
}

} // namespace gr::rateless
