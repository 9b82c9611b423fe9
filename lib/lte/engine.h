#pragma once

#include "extended.h"

#include <cstddef>
#include <cstdint>
#include <memory>

namespace gr::rateless::lte {

/// One codeword's channel values.
struct Channel {
    int block_size;
    int streams;
    const std::uint16_t* interleaver;
    const float* llr;
    float scale;      ///< what to multiply the LLRs by
    float negligible; ///< an LLR of at most this magnitude counts as punctured
};

enum class Soft { llrs, signs };

/// The part of the decoder that is compiled for each instruction set, in one arithmetic.
class Engine
{
public:
    Engine();
    Engine(const Engine&) = delete;
    Engine& operator=(const Engine&) = delete;
    Engine(Engine&&) = delete;
    Engine& operator=(Engine&&) = delete;
    virtual ~Engine();

    /// Takes a codeword, and forgets the one before.
    virtual void load(const Channel& channel) = 0;

    /// One full iteration. The posteriors that the next three read are kept only on request.
    virtual void iterate(Keep keep) = 0;
    virtual void decide(std::uint8_t* packed) = 0;
    virtual float expected_errors() const = 0; ///< negative where the arithmetic cannot tell
    virtual void soft_output(Soft form, float* out) = 0;

    /// What the iterations have learnt, apart from the channel values. Restore it after load().
    virtual std::size_t state_bytes() const = 0;
    virtual void save(std::uint8_t* state) const = 0;
    virtual void restore(const std::uint8_t* state) = 0;
};

using EngineFactory = std::unique_ptr<Engine> (*)(Mode);

// Each has its own source file in simd/, compiled for that instruction set.
namespace avx512 {
std::unique_ptr<Engine> make_engine(Mode mode);
}
namespace avx2 {
std::unique_ptr<Engine> make_engine(Mode mode);
}
namespace baseline {
std::unique_ptr<Engine> make_engine(Mode mode);
}

/// Throws unless this CPU can run the path.
EngineFactory engine_factory(const std::string& simd_path);

/// Max-log engines expect a typical LLR to be scaled to this: fine steps, with room above.
constexpr float max_log_typical = 48;

} // namespace gr::rateless::lte
