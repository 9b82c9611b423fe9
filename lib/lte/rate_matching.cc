#include <gnuradio/rateless/lte/rate_matching.h>

#include "arguments.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

namespace gr::rateless::lte {
namespace {

constexpr int columns = 32;
constexpr int never_sent = -1;

// TS 36.212, table 5.1.4-1.
constexpr std::array<int, columns> column_order{0,  16, 8,  24, 4,  20, 12, 28, 2,  18, 10,
                                                26, 6,  22, 14, 30, 1,  17, 9,  25, 5,  21,
                                                13, 29, 3,  19, 11, 27, 7,  23, 15, 31};

int row_count(int block_size)
{
    return (stream_length(block_size) + columns - 1) / columns;
}

/// The codeword position at `place` in the circular buffer, or never_sent.
int position_at(int place, int block_size, int filler_bits)
{
    const int rows = row_count(block_size);
    const int padded = rows * columns;
    // All of d0 comes first, then d1 and d2 alternate.
    const int stream = place < padded ? 0 : 1 + (place - padded) % 2;
    const int k = place < padded ? place : (place - padded) / 2;
    const int cell = column_order[k / rows] + columns * (k % rows) + (stream == 2 ? 1 : 0);
    const int index = cell % padded - (padded - stream_length(block_size));
    if (index < (stream == 2 ? 0 : filler_bits)) {
        return never_sent;
    }
    return stream * stream_length(block_size) + index;
}

/// Calls visit(i, codeword position) for each of `length` transmitted bits.
template <typename Visit>
void walk(const std::vector<std::uint16_t>& order, std::size_t at, std::size_t length, Visit visit)
{
    for (std::size_t done = 0; done < length; at = 0) {
        const std::size_t run = std::min(length - done, order.size() - at);
        const std::uint16_t* positions = order.data() + at;
        for (std::size_t i = 0; i < run; ++i) {
            visit(done + i, positions[i]);
        }
        done += run;
    }
}

} // namespace

RateMatcher::RateMatcher(int block_size, int filler_bits, int buffer_limit)
    : d_block_size(block_size), d_filler_bits(filler_bits)
{
    check_block_size(block_size);
    if (filler_bits < 0 || filler_bits >= block_size) {
        throw std::invalid_argument("filler_bits is " + std::to_string(filler_bits) +
                                    "; it must be from 0 to " + std::to_string(block_size - 1));
    }
    if (buffer_limit != 0 && buffer_limit < block_size) {
        throw std::invalid_argument("buffer_limit is " + std::to_string(buffer_limit) +
                                    "; it must be 0 (no limit) or at least the block size, " +
                                    std::to_string(block_size));
    }
    const int rows = row_count(block_size);
    const int whole = stream_count * rows * columns;
    const int length = buffer_limit == 0 ? whole : std::min(buffer_limit, whole);

    const int spacing = 2 * rows * ((length + 8 * rows - 1) / (8 * rows));
    d_starts.resize(version_count);
    d_order.reserve(length);
    std::array<int, version_count> first_places{};
    for (int rv = 0; rv < version_count; ++rv) {
        first_places[rv] = (2 * rows + rv * spacing) % length; // the standard's k0
    }
    for (int place = 0; place < length; ++place) {
        for (int rv = 0; rv < version_count; ++rv) {
            if (place == first_places[rv]) {
                d_starts[rv] = d_order.size();
            }
        }
        const int position = position_at(place, block_size, filler_bits);
        if (position != never_sent) {
            d_order.push_back(position);
        }
    }
    if (d_order.empty()) {
        throw std::invalid_argument("buffer_limit " + std::to_string(buffer_limit) +
                                    " leaves nothing but filler bits to send");
    }
}

std::size_t RateMatcher::start(int rv) const
{
    check_redundancy_version(rv);
    return d_starts[rv];
}

void RateMatcher::match(const std::uint8_t* streams, int rv, std::uint8_t* out,
                        std::size_t length) const
{
    walk(d_order, start(rv), length, [=](std::size_t i, int at) { out[i] = streams[at]; });
}

void RateMatcher::accumulate(const float* llr, std::size_t length, int rv, float* streams) const
{
    walk(d_order, start(rv), length, [=](std::size_t i, int at) {
        if (!std::isnan(llr[i])) {
            const float sum = streams[at] + llr[i];
            streams[at] = std::isnan(sum) ? 0 : sum;
        }
    });
    // Zeros keep the first encoder in state zero, so its parity is known too.
    constexpr float certain_zero = -std::numeric_limits<float>::infinity();
    std::fill_n(streams, d_filler_bits, certain_zero);
    std::fill_n(streams + stream_length(d_block_size), d_filler_bits, certain_zero);
}

} // namespace gr::rateless::lte
