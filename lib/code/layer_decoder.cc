// SPDX-License-Identifier: GPL-3.0-or-later
#include "layer_decoder.h"

#include "framing.h"
#include "kernels.h"
#include "layer_map.h"

#include <gnuradio/rateless/lte/encoder.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::rateless {

namespace {

// These are about the share of bits that the turbo decoder expects to have wrong. An iteration
// gains, or gains quickly, when it cuts that share by these factors. Near success, what looks like
// a stall is often only a pause.
constexpr double gain_factor = 0.985;
constexpr double quick_factor = 0.96;
constexpr double near_success = 0.05;
constexpr int stalls_allowed_far = 2;
constexpr int stalls_allowed_near = 4;
/// A decoder this sure of wrong bits stays so, however much better its next input is.
constexpr double overconfidence = 0.005;
/// With this many expected errors a CRC could pass only by chance.
constexpr float hopeless_errors = 50;
/// Below these SINRs, a long codeword seldom decodes in one, two and three fast iterations.
constexpr std::array decodes_from{2.0, 1.1, 0.8};
/// A layer that failed its CRC is never believed more firmly than this.
constexpr double least_variance = 0.01;

/// Its half megabyte of working memory is shared by all the messages that a thread decodes.
lte::ExtendedDecoder& turbo()
{
    thread_local lte::ExtendedDecoder decoder;
    return decoder;
}

/// The SINR that, added to each symbol's own, explains their mean `posterior` variance. It is what
/// the rest of the codeword tells of a symbol, which the interleaver makes the same for all.
float extrinsic_sinr(const std::vector<float>& sinr, float scale, double posterior)
{
    // A sample by golden steps, which fall in with no pattern of carriers.
    std::array<float, 256> sample{};
    for (std::uint32_t i = 0; i < sample.size(); ++i)
        sample[i] = scale * sinr[std::uint64_t{i * 0x9E3779B9U} * sinr.size() >> 32];
    float found = 0;
    for (int halvings = 0; halvings < 12; ++halvings) {
        const float tried = found + 4.0F / static_cast<float>(1 << halvings);
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (std::size_t i = 0; i < sample.size(); ++i) {
            const float total = sample[i] + tried;
            sum += 1 / (1 + total + kernels::qpsk_bend * total * total * total);
        }
        found = sum > posterior * sample.size() ? tried : found;
    }
    return found;
}

} // namespace

LayerDecoder::LayerDecoder(const Code& code, const DecoderOptions& options,
                           const ParityStore& parity, bool soft)
    : d_code(code), d_options(options), d_parity(parity), d_soft(soft), d_combined(code),
      d_coded(lte::extended_length(code.info_bits(), parity.streams()))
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
    d_sinr = noise / sinr.size() / d_noise_ratio;
    return d_noise_ratio;
}

void LayerDecoder::load_turbo(const lte::KeptState& state)
{
    // Each part of the output is ±a s in noise of variance s / 2, so its LLR is 2 a s y / (s / 2).
    const auto scale = static_cast<float>(-4 * qpsk_amplitude / d_noise_ratio);
    LayerMap::of(d_code, d_layer).gather(d_combined.weighted.re(), scale, d_coded.data());
    d_parity.gather(d_layer, scale, d_coded.data() + lte::codeword_length(d_code.info_bits()));
    turbo().load(d_code.info_bits(), d_parity.streams(), d_coded.data(), d_options.mode, &state);
}

int LayerDecoder::blind_iterations() const
{
    if (d_soft || d_options.mode != lte::Mode::fast)
        return 0;
    return static_cast<int>(std::count_if(decodes_from.begin(), decodes_from.end(),
                                          [this](double least) { return d_sinr < least; }));
}

bool LayerDecoder::passes(float error_share) const
{
    const bool hopeless =
        d_options.mode == lte::Mode::accurate && error_share * d_code.info_bits() > hopeless_errors;
    return !hopeless && framing::layer_passes(d_code, d_layer, bytes());
}

LayerDecoder::Outcome LayerDecoder::decode(StopRule stop_rule, lte::KeptState& state)
{
    load_turbo(state);
    Outcome outcome;
    for (; outcome.iterations < std::min(blind_iterations(), d_options.iterations - 1);
         ++outcome.iterations)
        turbo().iterate(lte::Keep::nothing);
    float least = 1; // the share of bits expected to be wrong
    int stalls = 0;
    int stalls_allowed = stop_rule < StopRule::while_converging ? 1 : stalls_allowed_far;
    while (stalls < stalls_allowed && outcome.iterations < d_options.iterations) {
        const bool first = outcome.iterations++ == 0;
        const bool may_end =
            first ? stop_rule == StopRule::one_iteration : stalls + 1 == stalls_allowed;
        turbo().iterate(d_soft && may_end ? lte::Keep::everything : lte::Keep::decisions);
        const float errors = turbo().error_estimate();
        if (passes(errors)) {
            outcome.passed = true;
            return outcome;
        }
        if (errors < near_success) {
            stop_rule = std::max(stop_rule, StopRule::while_converging);
            stalls_allowed = stalls_allowed_near;
        }
        const bool gaining = errors < gain_factor * least;
        const bool goes_on =
            stop_rule == StopRule::all_iterations ||
            (stop_rule == StopRule::while_converging && gaining) ||
            (stop_rule == StopRule::while_converging_fast && errors < quick_factor * least) ||
            (stop_rule == StopRule::two_iterations && first);
        stalls = goes_on ? 0 : stalls + 1;
        outcome.unfinished = stop_rule < StopRule::while_converging && gaining;
        least = std::min(least, errors);
    }
    if (least < overconfidence)
        state.clear();
    else
        turbo().save(state);
    return outcome;
}

const std::uint8_t* LayerDecoder::bytes() const
{
    return turbo().packed();
}

Belief LayerDecoder::hard_belief() const
{
    framing::Bytes codeword(lte::stream_count * lte::packed_stream_bytes(d_code.info_bits()));
    lte::encode_packed(d_code.info_bits(), bytes(), codeword.data());
    Belief belief{{}, Planes<std::int8_t>(d_code.folds(), d_code.block_symbols()), 0};
    LayerMap::of(d_code, d_layer).modulate(codeword.data(), belief.signs.re());
    return belief;
}

Belief LayerDecoder::soft_belief()
{
    const int symbols = d_code.block_symbols();
    Belief belief{Planes<float>(d_code.folds(), symbols), {}, 0};
    turbo().soft_signs(d_coded.data());
    const int bits = lte::codeword_length(d_code.info_bits());
    const double posterior =
        std::max<double>(1 - kernels::moments(d_coded.data(), bits).energy / bits, least_variance);
    LayerMap::of(d_code, d_layer).scatter(d_coded.data(), qpsk_amplitude, belief.mean.re());

    const auto scale = static_cast<float>(1 / d_noise_ratio);
    const float extrinsic = extrinsic_sinr(d_combined.sinr, scale, posterior);
    for (int piece = 0; piece < d_code.folds(); ++piece)
        belief.variance += kernels::divide_out(
            {belief.mean.re(piece), d_combined.weighted.re(piece),
             &d_combined.sinr[piece * symbols], symbols, belief.mean.stride(), scale, extrinsic});
    belief.variance = std::clamp(belief.variance / d_combined.sinr.size(), least_variance, 1.0);
    return belief;
}

} // namespace gr::rateless
