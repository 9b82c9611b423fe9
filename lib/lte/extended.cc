#include "extended.h"

#include "arguments.h"
#include "engine.h"
#include "flush_denormals.h"
#include "llr_scale.h"

#include <algorithm>
#include <stdexcept>

namespace gr::rateless::lte {
namespace {

// True LLRs at the decoding threshold are typically 2.3, and 12 at the highest code rates. Far
// below, they would be hopeless, so the scale must be wrong. Far above, either the scale is wrong
// or max-log is as good as log-MAP.
constexpr float weakest_plausible = 1.4F;
constexpr float strongest_plausible = 14;

using Decisions = std::array<std::uint8_t, max_block_size / 8>;

Mode arithmetic_for(Mode mode, bool trust_scale, float typical)
{
    const bool plausible = typical >= weakest_plausible && typical <= strongest_plausible;
    return trust_scale || plausible ? mode : Mode::fast;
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

ExtendedDecoder::ExtendedDecoder(const std::string& simd_path)
    : d_factory(engine_factory(simd_path))
{
}

ExtendedDecoder::~ExtendedDecoder() = default;

void ExtendedDecoder::load(int block_size, int streams, const float* llr, Mode mode,
                           const KeptState* state, bool trust_scale)
{
    const std::uint16_t* order = interleaver(block_size).data();
    check_streams(streams);
    const float typical = typical_magnitude(llr, extended_length(block_size, streams));
    mode = arithmetic_for(mode, trust_scale, typical);
    const float scale = mode == Mode::fast ? max_log_scale(typical) : 1;

    auto& slot = d_engines[mode == Mode::fast ? 0 : 1];
    if (!slot) {
        slot = d_factory(mode);
    }
    d_engine = slot.get();
    d_block_size = block_size;
    d_owner = {block_size, mode, reinterpret_cast<void*>(d_factory)};
    d_has_posteriors = false;
    d_decisions.fill(0);

    // Saved fixed-point values keep their units, so the new LLRs must fit those too.
    const bool resume = state != nullptr && !state->empty() && state->owner == d_owner &&
                        state->scale < 3 * scale && scale < 3 * state->scale;
    d_scale = resume ? state->scale : scale;
    d_engine->load({block_size, streams, order, llr, d_scale, typical / 16});
    if (resume) {
        d_engine->restore(state->memory.data());
    }
}

void ExtendedDecoder::iterate(Keep keep)
{
    const FlushDenormals flush;
    loaded_engine().iterate(keep);
    d_has_posteriors = keep != Keep::nothing;
    d_has_decisions = false;
}

void ExtendedDecoder::save(KeptState& state) const
{
    const Engine& engine = loaded_engine();
    state.memory.resize(engine.state_bytes());
    state.owner = d_owner;
    state.scale = d_scale;
    engine.save(state.memory.data());
}

const std::uint8_t* ExtendedDecoder::packed()
{
    Engine& engine = engine_with_posteriors();
    if (!d_has_decisions) {
        const Decisions before = d_decisions;
        engine.decide(d_decisions.data());
        d_changed_bits = count_differences(before, d_decisions, d_block_size / 8);
        d_has_decisions = true;
    }
    return d_decisions.data();
}

int ExtendedDecoder::changed_bits()
{
    packed();
    return d_changed_bits;
}

float ExtendedDecoder::error_estimate()
{
    const float expected = engine_with_posteriors().expected_errors();
    const float errors = expected < 0 ? static_cast<float>(changed_bits()) : expected;
    return errors / static_cast<float>(d_block_size);
}

void ExtendedDecoder::soft_output(float* llr)
{
    const FlushDenormals flush;
    engine_with_posteriors().soft_output(Soft::llrs, llr);
}

void ExtendedDecoder::soft_signs(float* means)
{
    const FlushDenormals flush;
    engine_with_posteriors().soft_output(Soft::signs, means);
}

Engine& ExtendedDecoder::loaded_engine() const
{
    if (d_engine == nullptr) {
        throw std::logic_error("the turbo decoder has no codeword yet");
    }
    return *d_engine;
}

Engine& ExtendedDecoder::engine_with_posteriors() const
{
    if (!d_has_posteriors) {
        throw std::logic_error("the turbo decoder has no output before it has decoded");
    }
    return *d_engine;
}

} // namespace gr::rateless::lte
