#pragma once

#include "extended.h"

#include <stdexcept>

namespace gr::rateless::lte {

constexpr int version_count = 4;

inline int checked_iterations(int iterations)
{
    if (iterations < 1 || iterations > max_iterations) {
        throw std::invalid_argument("iterations is " + std::to_string(iterations) +
                                    "; it must be from 1 to " + std::to_string(max_iterations));
    }
    return iterations;
}

inline void check_streams(int streams)
{
    if (streams < stream_count || streams > max_streams || streams % 2 == 0) {
        throw std::invalid_argument("streams is " + std::to_string(streams) +
                                    "; it must be 3, 5 or 7");
    }
}

inline void check_redundancy_version(int rv)
{
    if (rv < 0 || rv >= version_count) {
        throw std::invalid_argument("rv is " + std::to_string(rv) + "; it must be 0, 1, 2 or 3");
    }
}

} // namespace gr::rateless::lte
