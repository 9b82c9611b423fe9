// SPDX-License-Identifier: GPL-3.0-or-later
#include "layer_decoder.h"

#include "framing.h"
#include "kernels.h"
#include "layer_map.h"

#include <gnuradio/rateless/lte/encoder.h>

#include <algorithm>
#include <cmath>

namespace gr::rateless {

namespace {

// In terms of the share of bits that the turbo decoder expects to have wrong: an iteration stalls
// when it cuts that by less than this factor. Near success a stall is often only a pause.
constexpr float stall_factor = 0.98F;
constexpr float near_success = 0.05F;
constexpr int patience_far = 2;
constexpr int patience_near = 4;
/// With this many expected errors a CRC could pass only by chance.
constexpr float hopeless_errors = 50;
/// A layer that failed its CRC is never believed more firmly than this.
constexpr double least_variance = 0.01;

/// Its half megabyte of working memory is shared by all the messages that a thread decodes.
lte::TurboDecoder& turbo()
{
    thread_local lte::TurboDecoder decoder;
    return decoder;
}

} // namespace

LayerDecoder::LayerDecoder(const Code& code, const DecoderOptions& options)
    : d_code(code), d_options(options), d_combined(code),
      d_llr(padded(lte::codeword_length(code.info_bits())))
{
}

double LayerDecoder::load(Combiner& combiner, int layer)
{
    d_layer = layer;
    combiner.combine(layer, d_combined);

    // At SINR s the output has power s² + s: signal, then noise. Any excess is noise that was
    // misreported, or else chance, so it is believed only as far as it stands out from its blur.
    // The blur is the variance of `excess` when the report is true. Over n symbols the cross term
    // of signal and noise gives 2 n s³ / (n s)², which is the second term below. The first, 2 / n,
    // is twice the variance of the noise's own power. `belief` is then the Wiener weight
    // P / (P + blur), with the squared excess standing in for the unknown power P of the error.
    const auto& [weighted, sinr] = d_combined;
    const auto predicted = kernels::moments(sinr.data(), sinr.size());
    const double signal = predicted.energy;
    const double noise = std::max<double>(predicted.sum, 1e-30);
    const double power = kernels::moments(weighted.re(), weighted.size()).energy;
    const double excess = (power - signal) / noise - 1;
    const double blur = 2 * signal / (noise * noise) * (1 + signal / noise);
    const double belief = excess * excess / (excess * excess + blur + 1e-30);
    d_noise_ratio = std::max(1 + belief * excess, 0.1);
    return d_noise_ratio;
}

LayerDecoder::Outcome LayerDecoder::decode(lte::DecoderState* state)
{
    // Each part of the output is ±a s in noise of variance s / 2, so its LLR is 2 a s y / (s / 2).
    const auto scale = static_cast<float>(-4 * qpsk_amplitude / d_noise_ratio);
    LayerMap::of(d_code, d_layer).gather(d_combined.weighted.re(), scale, d_llr.data());

    bool passed = false;
    float least_errors = 1;
    int stalls = 0;
    lte::DecodeOptions options;
    options.iterations = d_options.iterations;
    options.mode = d_options.mode;
    options.trust_scale = true;
    options.stop = [&](const lte::Progress& progress) {
        const bool hopeless = options.mode == lte::Mode::accurate &&
                              progress.error_estimate * progress.block_size > hopeless_errors;
        passed = !hopeless && framing::layer_passes(d_code, d_layer, progress.packed);
        const bool gaining = progress.error_estimate < stall_factor * least_errors;
        stalls = gaining ? 0 : stalls + 1;
        least_errors = std::min(least_errors, progress.error_estimate);
        const int patience = least_errors < near_success ? patience_near : patience_far;
        return passed || (state && stalls >= patience);
    };
    const auto result = turbo().decode(d_code.info_bits(), d_llr.data(), options, state);
    // A decoder that is sure of wrong bits stays so, however much better its next input is.
    if (state && least_errors < near_success)
        state->clear();
    return {passed, result.iterations};
}

const std::uint8_t* LayerDecoder::bytes() const
{
    return turbo().packed();
}

Belief LayerDecoder::hard_belief() const
{
    framing::Bytes codeword(lte::stream_count * lte::packed_stream_bytes(d_code.info_bits()));
    lte::encode_packed(d_code.info_bits(), bytes(), codeword.data());
    Planes<float> mean(d_code.folds(), d_code.block_symbols());
    std::vector<std::int8_t> signs(mean.size());
    LayerMap::of(d_code, d_layer).modulate(codeword.data(), signs.data());
    std::transform(signs.begin(), signs.end(), mean.re(),
                   [](std::int8_t sign) { return sign * qpsk_amplitude; });
    return {std::move(mean), 0};
}

Belief LayerDecoder::soft_belief()
{
    const int symbols = d_code.block_symbols();
    Belief belief{Planes<float>(d_code.folds(), symbols), 0};
    turbo().soft_output(d_llr.data());
    kernels::soft_signs(d_llr.data(), static_cast<int>(d_llr.size()));
    LayerMap::of(d_code, d_layer).scatter(d_llr.data(), belief.mean.re());

    // Expectation propagation: divide the decoder's input out of its output, as Gaussians, so that
    // the other layers are not handed back their own noise. Precisions subtract, so the
    // variance is 1 / (1 / posterior - sinr) = posterior / kept (Minka, UAI 2001).
    const int size = 2 * belief.mean.stride();
    for (int piece = 0; piece < d_code.folds(); ++piece) {
        float* mean = belief.mean.re(piece);
        const float* input = d_combined.weighted.re(piece);
        const double sinr = kernels::moments(&d_combined.sinr[piece * symbols], symbols).sum /
                            symbols / d_noise_ratio;
        const double posterior =
            std::max(1 - kernels::moments(mean, size).energy / (2.0 * symbols), least_variance);
        const double kept = 1 - posterior * sinr;
        if (kept <= posterior) { // no better than knowing nothing
            std::fill_n(mean, size, 0.0F);
            belief.variance += 1.0 / d_code.folds();
            continue;
        }
        const auto output_weight = static_cast<float>(qpsk_amplitude / kept);
        const auto input_weight = static_cast<float>(posterior / kept / d_noise_ratio);
        for (int i = 0; i < size; ++i)
            mean[i] = output_weight * mean[i] - input_weight * input[i];
        belief.variance += posterior / kept / d_code.folds();
    }
    return belief;
}

} // namespace gr::rateless
