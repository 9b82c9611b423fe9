#pragma once

#include <gnuradio/rateless/lte/decoder.h>

#include <array>
#include <cstddef>

// LTE's turbo code at rates below 1/3, and its decoder one iteration at a time.
//
// Each of the two trellises can give parity by the polynomials 17 and 11 (octal) beside LTE's 15.
// An extended codeword is LTE's own, followed by streams of K bits without tails: 17 from the first
// trellis, 17 from the second, 11 from the first and 11 from the second. `streams` counts LTE's
// three too, and is 3, 5 or 7.
namespace gr::rateless::lte {

constexpr int max_streams = 7;

constexpr int extended_length(int block_size, int streams)
{
    return codeword_length(block_size) + (streams - stream_count) * block_size;
}

/// LTE's streams are padded as encode_packed() pads them, and the others need no padding.
constexpr int extended_packed_bytes(int block_size, int streams)
{
    return stream_count * packed_stream_bytes(block_size) +
           (streams - stream_count) * (block_size / 8);
}

/// Encodes block_size / 8 bytes into extended_packed_bytes(block_size, streams).
void encode_extended(int block_size, int streams, const std::uint8_t* packed,
                     std::uint8_t* packed_streams);

/// What one codeword's iterations have learnt. It holds for any number of streams, and counts as
/// empty for another block size, mode or SIMD path.
struct KeptState {
    using Owner = std::tuple<int, Mode, const void*>;

    std::vector<std::uint8_t> memory;
    Owner owner;
    float scale = 1;

    bool empty() const { return memory.empty(); }
    void clear() { memory.clear(); }
    std::size_t bytes() const { return memory.capacity(); }
};

/// The posteriors that an iteration keeps: none, the information bits', or every coded bit's.
enum class Keep { nothing, decisions, everything };

class Engine;

/// Working memory for codewords of any size. Keep one for each thread.
class ExtendedDecoder
{
public:
    explicit ExtendedDecoder(const std::string& simd_path = default_simd_path());
    ExtendedDecoder(const ExtendedDecoder&) = delete;
    ExtendedDecoder& operator=(const ExtendedDecoder&) = delete;
    ExtendedDecoder(ExtendedDecoder&&) = delete;
    ExtendedDecoder& operator=(ExtendedDecoder&&) = delete;
    ~ExtendedDecoder();

    /// Takes extended_length(block_size, streams) LLRs, with zeros for what has not been heard,
    /// and goes on from `state`. `trust_scale` is as in DecodeOptions.
    void load(int block_size, int streams, const float* llr, Mode mode,
              const KeptState* state = nullptr, bool trust_scale = true);

    /// One full iteration.
    void iterate(Keep keep = Keep::decisions);

    void save(KeptState& state) const;

    // The rest throw std::logic_error unless the last iteration kept something. Each is worked
    // out only when it is asked for.

    /// The decisions: block_size / 8 bytes.
    const std::uint8_t* packed();

    /// How many of them differ from the last that were asked for, or from zeros.
    int changed_bits();

    /// As Progress::error_estimate.
    float error_estimate();

    /// Writes the a-posteriori LLR of every coded bit. Unless the last iteration kept everything,
    /// both trellises run again. If it did, the first one's parity is half an iteration behind.
    void soft_output(float* llr);

    /// The same as each bit's mean, counting bit 0 as +1 and bit 1 as -1.
    void soft_signs(float* means);

private:
    Engine& loaded_engine() const;
    Engine& engine_with_posteriors() const;

    std::unique_ptr<Engine> (*d_factory)(Mode);
    std::array<std::unique_ptr<Engine>, 2> d_engines; // one a mode, made at first use
    Engine* d_engine = nullptr;                       // the one that holds the codeword
    KeptState::Owner d_owner;
    int d_block_size = 0;
    float d_scale = 1;

    bool d_has_posteriors = false;
    bool d_has_decisions = false;
    std::array<std::uint8_t, max_block_size / 8> d_decisions{};
    int d_changed_bits = 0;
};

} // namespace gr::rateless::lte
