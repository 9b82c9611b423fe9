#pragma once

#include <gnuradio/rateless/lte/crc.h>
#include <gnuradio/rateless/lte/sizes.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

namespace gr::rateless::lte {

enum class Mode {
    fast,    ///< scaled max-log-MAP in 16-bit integers; indifferent to the scale of the LLRs
    accurate ///< exact log-MAP in floats; about 0.1 dB better, given true LLRs
};

constexpr int max_iterations = 1000;

/// What a stop check sees after each full iteration.
struct Progress {
    int iteration;              ///< 1 after the first of this call
    int block_size;             ///< K
    const std::uint8_t* packed; ///< the decisions, block_size / 8 bytes
    int changed_bits;           ///< decisions that differ from the iteration before, or from zeros
    /// The share of decisions that the decoder itself expects to be wrong. It falls towards zero
    /// on a codeword that converges and levels off on a hopeless one. Max-log has no
    /// probabilities, and gives changed_bits / block_size.
    float error_estimate;
};

/// Returns true to end decoding, whether in success or in despair.
using StopCheck = std::function<bool(const Progress&)>;

/// Stops once the decisions end in their own CRC.
RATELESS_API StopCheck stop_on_crc(Crc kind);

struct DecodeOptions {
    int iterations = 6; ///< the most to run, 1 to max_iterations
    Mode mode = Mode::fast;
    /// Log-MAP needs true LLRs. Unless this is set, Mode::accurate hands input that is far too
    /// weak or too strong to be true LLRs of a noisy codeword to max-log, which needs no scale.
    bool trust_scale = false;
    StopCheck stop; ///< when empty, every iteration runs
};

struct DecodeResult {
    int iterations; ///< run in this call
    bool stopped;   ///< the stop check returned true
};

/// What one codeword's iterations have learnt (at most 4 K + 3000 bytes), so that they can go on
/// with better LLRs. A state left by another block size, mode or SIMD path counts as empty.
class DecoderState
{
public:
    bool empty() const { return d_memory.empty(); }
    void clear() { d_memory.clear(); }

private:
    friend class TurboDecoder;
    using Owner = std::tuple<int, Mode, const void*>; // block size, arithmetic, SIMD path

    std::vector<std::uint8_t> d_memory;
    Owner d_owner;
    float d_scale = 1;
};

/// The SIMD paths that this CPU can run, best first: "avx512", "avx2", "sse2" or "neon".
RATELESS_API std::vector<std::string> simd_paths();

/// The path named by the environment variable RATELESS_SIMD, or else the best one.
RATELESS_API std::string default_simd_path();

/// Working memory (about 0.7 MB) for decoding codewords of any size. Keep one for each thread.
class RATELESS_API TurboDecoder
{
public:
    explicit TurboDecoder(const std::string& simd_path = default_simd_path());
    TurboDecoder(TurboDecoder&&) noexcept;
    TurboDecoder& operator=(TurboDecoder&&) noexcept;
    TurboDecoder(const TurboDecoder&) = delete;
    TurboDecoder& operator=(const TurboDecoder&) = delete;
    ~TurboDecoder();

    /// Decodes codeword_length(block_size) LLRs. Infinities are certain bits; zero and NaN are
    /// erasures. With `state`, iterations start from it and it is updated.
    DecodeResult decode(int block_size, const float* llr, const DecodeOptions& options = {},
                        DecoderState* state = nullptr);

    /// The last decode()'s decisions: block_size / 8 bytes, valid until the next.
    const std::uint8_t* packed() const;

    /// Writes the same decisions as block_size bits.
    void bits(std::uint8_t* out) const;

    /// Writes the last decode()'s a-posteriori LLRs (channel included, always finite) of all
    /// codeword_length(block_size) coded bits. It costs about two iterations.
    void soft_output(float* llr);

private:
    struct RATELESS_PRIVATE Impl;
    std::unique_ptr<Impl> d_impl;
};

} // namespace gr::rateless::lte
