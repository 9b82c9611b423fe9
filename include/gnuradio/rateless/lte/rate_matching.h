#pragma once

#include <gnuradio/rateless/lte/sizes.h>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::rateless::lte {

/// Sub-block interleaving and the circular buffer of TS 36.212, 5.1.4.1, for one code block.
class RATELESS_API RateMatcher
{
public:
    /// The first `filler_bits` of d0 and d1 are never sent. `buffer_limit` is the standard's
    /// N_cb, for a receiver with little soft memory; 0 is the whole buffer.
    explicit RateMatcher(int block_size, int filler_bits = 0, int buffer_limit = 0);

    int block_size() const { return d_block_size; }

    /// Takes `length` bits of a codeword at redundancy version `rv` (0 to 3), repeating if need be.
    void match(const std::uint8_t* streams, int rv, std::uint8_t* out, std::size_t length) const;

    /// The soft inverse: adds `length` LLRs to a codeword's, which start as zeros. Filler bits
    /// become certain zeros. NaN adds nothing, and opposite infinities cancel.
    void accumulate(const float* llr, std::size_t length, int rv, float* streams) const;

private:
    std::size_t start(int rv) const;

    int d_block_size;
    int d_filler_bits;
    std::vector<std::uint16_t> d_order; // codeword positions, in the order sent
    std::vector<std::size_t> d_starts;  // where in d_order each redundancy version begins
};

} // namespace gr::rateless::lte
