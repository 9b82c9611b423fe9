// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rateless/decoder.h>

#include "combiner.h"
#include "framing.h"
#include "intake.h"
#include "layer_decoder.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace gr::rateless {

namespace {

/// How much lower than reported the noise may be without delaying the first attempt: 1.1 dB.
constexpr double noise_doubt = 1.3;

struct Layer {
    bool decoded = false;
    double variance = 1;                  // of the belief that the combiner holds
    double failed_at = 0;                 // the predicted SINR at the last failure
    lte::DecoderState state;
};

} // namespace

class Decoder::Impl
{
public:
    Impl(std::shared_ptr<const Code> code, const DecoderOptions& options)
        : d_code(std::move(code)), d_options(options),
          d_combining(
              options.combining.value_or(d_code->dithered() ? Combining::mrc : Combining::mmse)),
          d_intake(*d_code), d_layers(d_code->layers()),
          d_frame(d_code->layers() * d_code->info_bits() / 8),
          d_gate(d_code->required_sinr() * std::pow(10, -0.1 * std::min(2.5, TUNE("G0", 0.2) + TUNE("G1", 900) / d_code->info_bits())))
    {
        if (options.iterations < 1 || options.iterations > lte::max_iterations)
            throw std::invalid_argument("iterations must be from 1 to " +
                                        std::to_string(lte::max_iterations) + ", not " +
                                        std::to_string(options.iterations));
    }

    void add(const ReceivedBlock& block)
    {
        std::optional<Observation> observation = d_intake.admit(block);
        if (!observation)
            return;
        combiner().add(std::move(*observation));
        d_has_news = true;
    }

    std::optional<framing::Bytes> decode()
    {
        if (!d_payload && std::exchange(d_has_news, false) && is_worth_trying()) {
            decode_layers();
            if (layers_decoded() == d_code->layers()) {
                d_payload = framing::unpack(*d_code, d_frame);
                if (!d_payload)
                    forget_layers(); // one of them passed its CRC by chance
            }
        }
        return d_payload;
    }

    double progress() const
    {
        if (d_payload || !d_combiner)
            return d_payload ? 1 : 0;
        const double need = std::log1p(d_code->required_sinr());
        double nats = cancels() ? d_combiner->information() : 0;
        for (int layer = 0; layer < d_code->layers(); ++layer)
            if (cancels())
                nats += need * (1 - d_layers[layer].variance);
            else
                nats += d_layers[layer].decoded ? need : std::log1p(d_combiner->sinr(layer));
        return nats / (need * d_code->layers());
    }

    std::vector<double> layer_sinr() const
    {
        if (d_combiner && cancels())
            return d_combiner->successive_sinr();
        std::vector<double> sinr(d_code->layers());
        for (int layer = 0; d_combiner && layer < d_code->layers(); ++layer)
            sinr[layer] = d_combiner->sinr(layer);
        return sinr;
    }

    int layers_decoded() const
    {
        return std::count_if(d_layers.begin(), d_layers.end(),
                             [](const Layer& layer) { return layer.decoded; });
    }

    framing::Bytes guess()
    {
        forget_layers();
        LayerDecoder decoder(*d_code, d_options);
        for (int layer = d_code->layers() - 1; layer >= 0; --layer) {
            decoder.load(combiner(), layer);
            count(decoder.decode(nullptr, 0));
            accept(layer, decoder);
        }
        forget_layers();
        d_has_news = true;
        return framing::unpack_unchecked(*d_code, d_frame);
    }

    int attempts = 0;
    int iterations = 0;

private:
    bool cancels() const { return d_combining != Combining::independent; }

    /// Made on first use, since it holds nearly all of the memory.
    Combiner& combiner()
    {
        if (!d_combiner)
            d_combiner = d_code->dithered() ? make_dithered_combiner(*d_code, d_combining)
                                            : make_linear_combiner(*d_code, d_combining);
        return *d_combiner;
    }

    bool is_worth_trying() const
    {
        return progress() * noise_doubt * d_code->required_sinr() >= d_gate * TUNE("PG", 1);
    }

    void decode_layers()
    {
        std::optional<LayerDecoder> decoder;
        int failures = 0;
        for (int next = 0; failures < TUNE("MAXF", 1000) && (next = most_promising()) >= 0;) {
            if (!decoder)
                decoder.emplace(*d_code, d_options);
            failures += !attempt(next, *decoder);
        }
    }

    /// The layer with the best SINR among those worth an attempt, or -1.
    int most_promising()
    {
        int best = -1;
        double best_sinr = 0;
        for (int index = 0; index < d_code->layers(); ++index) {
            Layer& layer = d_layers[index];
            if (layer.decoded)
                continue;
            const double sinr = d_combiner->sinr(index);
            layer.failed_at = std::min(layer.failed_at, sinr);
            if (sinr > best_sinr && sinr >= d_gate * d_noise_ratio &&
                sinr > layer.failed_at * (1 + TUNE("D", 0.6) / std::sqrt(d_code->info_bits()))) {
                best = index;
                best_sinr = sinr;
            }
        }
        return best;
    }

    bool attempt(int index, LayerDecoder& decoder)
    {
        Layer& layer = d_layers[index];
        const double sinr = d_combiner->sinr(index);
        const double noise_ratio = decoder.load(*d_combiner, index);
        layer.failed_at = sinr;
        d_noise_ratio = std::min(noise_ratio * (1 - TUNE("SL", 2) / std::sqrt(d_code->info_bits())), noise_doubt);
        if (sinr < d_gate * noise_ratio)
            return false;
        if (!TUNE("KEEP", 1)) layer.state.clear();
        if (count(decoder.decode(&layer.state, sinr / noise_ratio))) {
            accept(index, decoder);
            return true;
        }
        if (d_options.soft && cancels() && d_combiner->takes_soft_beliefs())
            cancel(index, decoder.soft_belief());
        return false;
    }

    bool count(const LayerDecoder::Outcome& outcome)
    {
        ++attempts;
        iterations += outcome.iterations;
        return outcome.passed;
    }

    void accept(int index, const LayerDecoder& decoder)
    {
        const int size = d_code->info_bits() / 8;
        std::copy_n(decoder.bytes(), size, &d_frame[index * size]);
        d_layers[index].decoded = true;
        d_layers[index].state = {};
        if (cancels())
            cancel(index, decoder.hard_belief());
    }

    void cancel(int index, Belief belief)
    {
        d_layers[index].variance = belief.variance;
        combiner().cancel(index, std::move(belief));
    }

    void forget_layers()
    {
        for (int index = 0; index < d_code->layers(); ++index) {
            cancel(index, {});
            d_layers[index] = {};
        }
    }

    std::shared_ptr<const Code> d_code;
    DecoderOptions d_options;
    Combining d_combining;
    Intake d_intake;
    std::unique_ptr<Combiner> d_combiner;
    std::vector<Layer> d_layers;
    framing::Bytes d_frame;
    double d_gate; // the SINR below which an attempt is hopeless
    double d_noise_ratio = 1 / noise_doubt; // the least that measured over predicted noise may be
    bool d_has_news = false;
    std::optional<framing::Bytes> d_payload;
};

Decoder::Decoder(std::shared_ptr<const Code> code, const DecoderOptions& options)
    : d_impl(std::make_unique<Impl>(std::move(code), options))
{
}

Decoder::Decoder(Decoder&&) noexcept = default;
Decoder& Decoder::operator=(Decoder&&) noexcept = default;
Decoder::~Decoder() = default;

void Decoder::add(const ReceivedBlock& block) { d_impl->add(block); }
std::optional<std::vector<std::uint8_t>> Decoder::decode() { return d_impl->decode(); }
double Decoder::progress() const { return d_impl->progress(); }
std::vector<double> Decoder::layer_sinr() const { return d_impl->layer_sinr(); }
int Decoder::layers_decoded() const { return d_impl->layers_decoded(); }
int Decoder::attempts() const { return d_impl->attempts; }
int Decoder::iterations() const { return d_impl->iterations; }
std::vector<std::uint8_t> Decoder::guess() { return d_impl->guess(); }

} // namespace gr::rateless
