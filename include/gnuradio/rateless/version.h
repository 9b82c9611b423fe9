#pragma once

#include <gnuradio/rateless/api.h>

namespace gr::rateless {

/// The version of the library that is loaded, such as "0.1.0".
RATELESS_API const char* version();

} // namespace gr::rateless
