#pragma once

#include <gnuradio/rateless/api.h>

#include <functional>
#include <string>

namespace gr::rateless {

using FailureHandler = std::function<void(long unique_id, std::string what)>;

/// An exception in one of this library's GNU Radio blocks ends it, and with it the blocks that it
/// feeds or streams from. First the process's one handler, if set, is called in the block's thread.
/// It may stop the flowgraph, but must not wait for it.
RATELESS_API void set_failure_handler(FailureHandler handler);

} // namespace gr::rateless
