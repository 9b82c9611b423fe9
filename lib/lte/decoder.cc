#include "arguments.h"
#include "bits.h"
#include "extended.h"

namespace gr::rateless::lte {

StopCheck stop_on_crc(Crc kind)
{
    return [kind](const Progress& progress) {
        return crc_packed(kind, progress.packed, progress.block_size / 8) == 0;
    };
}

struct TurboDecoder::Impl {
    explicit Impl(const std::string& simd_path) : decoder(simd_path) {}

    ExtendedDecoder decoder;
    int block_size = 0;

    DecodeResult iterate(const DecodeOptions& options)
    {
        const bool checked = static_cast<bool>(options.stop);
        for (int iteration = 1; iteration <= options.iterations; ++iteration) {
            const bool last = iteration == options.iterations;
            decoder.iterate(checked || last ? Keep::decisions : Keep::nothing);
            if (checked && options.stop({iteration, block_size, decoder.packed(),
                                         decoder.changed_bits(), decoder.error_estimate()})) {
                return {iteration, true};
            }
        }
        decoder.packed(); // now, so that the const packed() changes nothing
        return {options.iterations, false};
    }
};

TurboDecoder::TurboDecoder(const std::string& simd_path) : d_impl(std::make_unique<Impl>(simd_path))
{
}

TurboDecoder::TurboDecoder(TurboDecoder&&) noexcept = default;
TurboDecoder& TurboDecoder::operator=(TurboDecoder&&) noexcept = default;
TurboDecoder::~TurboDecoder() = default;

DecodeResult TurboDecoder::decode(int block_size, const float* llr, const DecodeOptions& options,
                                  DecoderState* state)
{
    check_block_size(block_size);
    checked_iterations(options.iterations);
    // The caller's state is lent only for a moment, so a stop check that throws cannot lose it.
    const auto with_state = [state](auto action) {
        KeptState kept{std::move(state->d_memory), state->d_owner, state->d_scale};
        action(kept);
        state->d_memory = std::move(kept.memory);
        state->d_owner = kept.owner;
        state->d_scale = kept.scale;
    };
    const auto load = [&](const KeptState& kept) {
        d_impl->decoder.load(block_size, stream_count, llr, options.mode, &kept,
                             options.trust_scale);
    };

    d_impl->block_size = block_size;
    if (state == nullptr) {
        load({});
        return d_impl->iterate(options);
    }
    with_state(load);
    const DecodeResult result = d_impl->iterate(options);
    with_state([&](KeptState& kept) { d_impl->decoder.save(kept); });
    return result;
}

const std::uint8_t* TurboDecoder::packed() const
{
    return d_impl->decoder.packed();
}

void TurboDecoder::bits(std::uint8_t* out) const
{
    unpack_bits(packed(), d_impl->block_size / 8, out);
}

void TurboDecoder::soft_output(float* llr)
{
    d_impl->decoder.soft_output(llr);
}

} // namespace gr::rateless::lte
