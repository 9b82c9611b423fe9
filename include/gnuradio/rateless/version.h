#pragma once

namespace gr::rateless {

/// The version of the library that is loaded, such as "0.1.0".
const char* version();

} // namespace gr::rateless
