#include "arguments.h"
#include "bits.h"
#include "engine.h"
#include "flush_denormals.h"
#include "llr_scale.h"

#include <algorithm>
#include <array>
#include <stdexcept>

namespace gr::rateless::lte {
namespace {

// True LLRs at the decoding threshold are typically 2.3, and 12 at the highest code rates. Far
// below, they would be hopeless, so the scale must be wrong. Far above, either the scale is wrong
// or max-log is as good as log-MAP.
constexpr float weakest_plausible = 1.4F;
constexpr float strongest_plausible = 14;

using Decisions = std::array<std::uint8_t, max_block_size / 8>;

Mode arithmetic_for(const DecodeOptions& options, float typical)
{
    const bool plausible = typical >= weakest_plausible && typical <= strongest_plausible;
    return options.trust_scale || plausible ? options.mode : Mode::fast;
}

float max_log_scale(float typical)
{
    constexpr float smallest = 1e-36F; // keeps the scale finite
    return typical == 0 ? 1 : max_log_typical / std::max(typical, smallest);
}

int count_differences(const Decisions& a, const Decisions& b, int byte_count)
{
    int count = 0;
    for (int i = 0; i < byte_count; ++i) {
        // Sums of pairs, then of nibbles: this vectorises, and baseline x86-64 has no popcnt.
        std::uint8_t bits = a[i] ^ b[i];
        bits = bits - ((bits >> 1) & 0x55);
        bits = (bits & 0x33) + ((bits >> 2) & 0x33);
        count += static_cast<std::uint8_t>((bits + (bits >> 4)) & 0x0F);
    }
    return count;
}

} // namespace

StopCheck stop_on_crc(Crc kind)
{
    return [kind](const Progress& progress) {
        return crc_packed(kind, progress.packed, progress.block_size / 8) == 0;
    };
}

struct TurboDecoder::Impl {
    EngineFactory factory = nullptr;
    std::array<std::unique_ptr<Engine>, 2> engines; // one a mode, made at first use
    Engine* engine = nullptr;                       // the one that holds the last codeword
    int block_size = 0;
    Decisions decisions{};

    void select(Mode mode)
    {
        auto& slot = engines[mode == Mode::fast ? 0 : 1];
        if (!slot) {
            slot = factory(mode);
        }
        engine = slot.get();
    }

    void require_codeword() const
    {
        if (engine == nullptr) {
            throw std::logic_error("the turbo decoder has no output before its first decode()");
        }
    }

    Progress assess(int iteration)
    {
        const Decisions before = decisions;
        engine->decide(decisions.data());
        const int changed = count_differences(before, decisions, block_size / 8);
        const float expected = engine->expected_errors();
        const float errors = expected < 0 ? static_cast<float>(changed) : expected;
        return {iteration, block_size, decisions.data(), changed,
                errors / static_cast<float>(block_size)};
    }

    DecodeResult iterate(const DecodeOptions& options)
    {
        decisions.fill(0);
        for (int iteration = 1; iteration <= options.iterations; ++iteration) {
            const bool checked = static_cast<bool>(options.stop);
            {
                const FlushDenormals flush;
                engine->iterate(checked || iteration == options.iterations);
            }
            if (checked && options.stop(assess(iteration))) {
                return {iteration, true};
            }
        }
        if (!options.stop) {
            engine->decide(decisions.data());
        }
        return {options.iterations, false};
    }
};

TurboDecoder::TurboDecoder(const std::string& simd_path) : d_impl(std::make_unique<Impl>())
{
    d_impl->factory = engine_factory(simd_path);
}

TurboDecoder::TurboDecoder(TurboDecoder&&) noexcept = default;
TurboDecoder& TurboDecoder::operator=(TurboDecoder&&) noexcept = default;
TurboDecoder::~TurboDecoder() = default;

DecodeResult TurboDecoder::decode(int block_size, const float* llr, const DecodeOptions& options,
                                  DecoderState* state)
{
    const std::uint16_t* order = interleaver(block_size).data();
    checked_iterations(options.iterations);
    const float typical = typical_magnitude(llr, codeword_length(block_size));
    const Mode mode = arithmetic_for(options, typical);
    float scale = mode == Mode::fast ? max_log_scale(typical) : 1;

    // Saved fixed-point values keep their units, so the new LLRs must fit those too.
    const DecoderState::Owner owner{block_size, mode, reinterpret_cast<void*>(d_impl->factory)};
    const bool resume = state != nullptr && !state->empty() && state->d_owner == owner &&
                        state->d_scale < 3 * scale && scale < 3 * state->d_scale;
    if (resume) {
        scale = state->d_scale;
    }

    d_impl->select(mode);
    d_impl->block_size = block_size;
    Engine& engine = *d_impl->engine;
    engine.load({block_size, order, llr, scale, typical / 16});
    if (resume) {
        engine.restore(state->d_memory.data());
    }
    const DecodeResult result = d_impl->iterate(options);
    if (state != nullptr) {
        state->d_memory.resize(engine.state_bytes());
        state->d_owner = owner;
        state->d_scale = scale;
        engine.save(state->d_memory.data());
    }
    return result;
}

const std::uint8_t* TurboDecoder::packed() const
{
    d_impl->require_codeword();
    return d_impl->decisions.data();
}

void TurboDecoder::bits(std::uint8_t* out) const
{
    unpack_bits(packed(), d_impl->block_size / 8, out);
}

void TurboDecoder::soft_output(float* llr)
{
    d_impl->require_codeword();
    const FlushDenormals flush;
    d_impl->engine->soft_output(llr);
}

} // namespace gr::rateless::lte
