#include <gnuradio/rateless/version.h>

namespace gr::rateless {

const char* version()
{
    return RATELESS_VERSION;
}

} // namespace gr::rateless
