#pragma once

#include "modem/format/header.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/tagged_stream_block.h>

#include <utility>

// A tagged-stream block needs a whole burst in the buffer. For any other reader, a buffer that
// large would only make bursts and feedback stale, so no more of it is filled than of a usual one.
namespace gr::rateless::burst_buffer {

/// A symbol takes under 1.53 samples, which leaves over 220 frames for the preamble and header.
constexpr long samples = 2L * modem::max_burst_symbols;

/// The scheduler notes a buffer's size as its maximum, and a block that has a maximum is denied
/// its minimum when the flowgraph runs again. A smaller maximum is the user's, and stays.
inline void keep_size_for_next_run(gr::block& block)
{
    if (block.max_output_buffer(0) >= block.min_output_buffer(0))
        block.set_max_output_buffer(0, -1);
}

/// The most samples that should wait for the readers of `block`.
inline int backlog_limit(gr::block& block)
{
    const auto buffer = block.detail()->output(0);
    double limit = 8192;
    for (std::size_t i = 0; i < buffer->nreaders(); ++i) {
        const auto reader = buffer->reader(i)->link();
        if (dynamic_cast<tagged_stream_block*>(reader.get()) ||
            block.min_output_buffer(0) != samples)
            return static_cast<int>(buffer->bufsize());
        // As the scheduler sizes a buffer for a reader that decimates or keeps a history.
        limit = std::max(
            limit, 2 * (reader->output_multiple() / reader->relative_rate() + reader->history()));
    }
    return static_cast<int>(std::min<double>(limit, buffer->bufsize()));
}

/// Waits until `block` may write, and says how much: half the limit at most, as the scheduler does.
/// It is 0 if the flowgraph is stopping, and WORK_DONE once a reader has ended. `on_wake` is for
/// messages, which arrive meanwhile.
template <typename OnWake>
int wait_for_room(gr::block& block, OnWake on_wake)
{
    // An interruption within work leaves the buffers marked as in use, and unlock() keeps them.
    const boost::this_thread::disable_interruption uninterrupted;
    const auto buffer = block.detail()->output(0);
    const int limit = backlog_limit(block);
    for (auto& events = block.detail()->d_tpb;; on_wake()) {
        {
            const gr::thread::scoped_lock lock(*buffer->mutex());
            const int room =
                buffer->space_available() - static_cast<int>(buffer->bufsize()) + limit;
            if (buffer->done() || room > 0)
                return buffer->done() ? gr::block::WORK_DONE : std::min(room, limit / 2);
        }
        if (boost::this_thread::interruption_requested())
            return 0;
        gr::thread::scoped_lock lock(events.mutex);
        events.output_cond.timed_wait(lock, boost::posix_time::milliseconds(20),
                                      [&] { return std::exchange(events.output_changed, false); });
    }
}

} // namespace gr::rateless::burst_buffer
