#include "arguments.h"
#include "bits.h"
#include "extended.h"
#include "tail.h"

#include <gnuradio/rateless/lte/encoder.h>

#include <array>

namespace gr::rateless::lte {
namespace {

constexpr int max_bytes = max_block_size / 8;

/// Packed bits, with room to read and write whole words past the end.
using Packed = std::array<std::uint8_t, max_bytes + 8>;

/// Runs a constituent encoder, 64 bits at a time, and returns the last three bits that entered
/// its register, the newest in bit 0. Its parity streams alternate with the other encoder's.
///
/// The register's input is u / (1 + D^2 + D^3), which equals u (1 + D^2 + D^3 + D^4) / (1 + D^7),
/// and dividing by 1 + D^7 is a running sum of every seventh bit.
unsigned encode_constituent(const Packed& input, int byte_count, int parities, Packed* parity)
{
    const auto delayed = [](std::uint64_t now, std::uint64_t before, int steps) {
        return (now >> steps) | (before << (64 - steps));
    };
    std::uint64_t last_u = 0;
    std::uint64_t last_a = 0;
    for (int i = 0; i < byte_count; i += 8) {
        std::uint64_t u = 0;
        std::memcpy(&u, &input[i], sizeof u);
        u = __builtin_bswap64(u);

        std::uint64_t a = u ^ delayed(u, last_u, 2) ^ delayed(u, last_u, 3) ^ delayed(u, last_u, 4);
        a ^= last_a << (64 - 7);
        for (int span = 7; span < 64; span *= 2) {
            a ^= a >> span;
        }
        const std::uint64_t by_11 = a ^ delayed(a, last_a, 3);
        const std::uint64_t by_15 = by_11 ^ delayed(a, last_a, 1);
        const std::array words{by_15, by_15 ^ delayed(a, last_a, 2), by_11};
        for (std::ptrdiff_t which = 0; which < parities; ++which) {
            const std::uint64_t z = __builtin_bswap64(words[which]);
            std::memcpy(&parity[2 * which][i], &z, sizeof z);
        }
        last_u = u;
        last_a = a;
    }
    const int surplus_bytes = (8 - byte_count % 8) % 8;
    return (last_a >> (8 * surplus_bytes)) & 7;
}

template <int Streams>
struct Codeword {
    std::array<Packed, Streams> streams;
    std::array<unsigned, 2> final_states;
};

/// Fills in all but streams[0], which holds `bits` packed.
template <int Streams>
void add_parity(int block_size, const std::uint8_t* bits, Codeword<Streams>& codeword)
{
    const int byte_count = block_size / 8;
    const std::uint16_t* order = interleaver(block_size).data();
    Packed interleaved{};
    for (int i = 0; i < byte_count; ++i, order += 8) {
        unsigned byte = 0;
        for (int j = 0; j < 8; ++j) {
            byte = 2 * byte + bits[order[j]];
        }
        interleaved[i] = byte;
    }
    auto& streams = codeword.streams;
    codeword.final_states = {encode_constituent(streams[0], byte_count, Streams / 2, &streams[1]),
                             encode_constituent(interleaved, byte_count, Streams / 2, &streams[2])};
}

/// Calls put(position in the codeword, bit) for the twelve tail bits.
template <typename Put>
void terminate(int block_size, const std::array<unsigned, 2>& final_states, Put put)
{
    for (int encoder = 0; encoder < 2; ++encoder) {
        unsigned state = final_states[encoder];
        for (int step = 0; step < tail_steps; ++step, state <<= 1) {
            put(tail_position(block_size, encoder, step, false), ((state >> 1) ^ (state >> 2)) & 1);
            put(tail_position(block_size, encoder, step, true), (state ^ (state >> 2)) & 1);
        }
    }
}

/// Works out `Streams` streams, and writes the first `wanted`.
template <int Streams>
void encode_streams(int block_size, int wanted, const std::uint8_t* packed, std::uint8_t* out)
{
    check_block_size(block_size);
    const int byte_count = block_size / 8;
    Codeword<Streams> codeword{};
    std::memcpy(codeword.streams[0].data(), packed, byte_count);
    std::array<std::uint8_t, max_block_size> bits;
    unpack_bits(packed, byte_count, bits.data());
    add_parity(block_size, bits.data(), codeword);

    for (Packed& stream : codeword.streams) {
        stream[byte_count] = 0;
    }
    terminate(block_size, codeword.final_states, [&](int position, unsigned bit) {
        const int length = stream_length(block_size);
        codeword.streams[position / length][byte_count] |= bit << (7 - position % length % 8);
    });
    for (int i = 0; i < wanted; ++i) {
        const int size = i < stream_count ? packed_stream_bytes(block_size) : byte_count;
        std::memcpy(out, codeword.streams[i].data(), size);
        out += size;
    }
}

} // namespace

void encode(int block_size, const std::uint8_t* bits, std::uint8_t* streams)
{
    check_block_size(block_size);
    Codeword<stream_count> codeword{};
    pack_bits(bits, block_size / 8, codeword.streams[0].data());
    add_parity(block_size, bits, codeword);

    std::memmove(streams, bits, block_size);
    const std::ptrdiff_t length = stream_length(block_size);
    for (int i = 1; i < stream_count; ++i) {
        unpack_bits(codeword.streams[i].data(), block_size / 8, streams + i * length);
    }
    terminate(block_size, codeword.final_states,
              [&](int position, unsigned bit) { streams[position] = bit; });
}

void encode_packed(int block_size, const std::uint8_t* packed, std::uint8_t* packed_streams)
{
    encode_streams<stream_count>(block_size, stream_count, packed, packed_streams);
}

void encode_extended(int block_size, int streams, const std::uint8_t* packed,
                     std::uint8_t* packed_streams)
{
    check_streams(streams);
    if (streams == stream_count) {
        encode_packed(block_size, packed, packed_streams);
    } else {
        encode_streams<max_streams>(block_size, streams, packed, packed_streams);
    }
}

} // namespace gr::rateless::lte
