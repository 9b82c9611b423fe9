#pragma once

#include <gnuradio/rateless/lte/sizes.h>

namespace gr::rateless::lte {

/// Trellis steps that return a constituent encoder to state zero.
constexpr int tail_steps = 3;

/// Where a tail bit lies in the codeword. The twelve run (x, z) three times from the first
/// encoder and then from the second, and are dealt to the streams in turn.
constexpr int tail_position(int block_size, int encoder, int step, bool is_parity)
{
    const int index = 2 * (tail_steps * encoder + step) + (is_parity ? 1 : 0);
    return index % stream_count * stream_length(block_size) + block_size + index / stream_count;
}

} // namespace gr::rateless::lte
