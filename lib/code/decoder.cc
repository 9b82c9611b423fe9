// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rateless/decoder.h>

#include "combiner.h"
#include "framing.h"
#include "intake.h"
#include "layer_decoder.h"
#include "schedule.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

namespace gr::rateless {

class Decoder::Impl
{
public:
    Impl(std::shared_ptr<const Code> code, const DecoderOptions& options)
        : d_code(std::move(code)), d_options(options),
          d_combining(
              options.combining.value_or(d_code->dithered() ? Combining::mrc : Combining::mmse)),
          d_intake(*d_code), d_schedule(*d_code), d_layers(d_code->layers()),
          d_frame(d_code->layers() * d_code->info_bits() / 8)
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
        d_schedule.note(*observation);
        combiner().add(std::move(*observation));
        d_has_news = true;
    }

    std::optional<framing::Bytes> decode()
    {
        if (!d_payload && std::exchange(d_has_news, false) && d_schedule.open_round(progress())) {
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
                nats += d_schedule.is_decoded(layer) ? need : std::log1p(d_combiner->sinr(layer));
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

    int layers_decoded() const { return d_schedule.layers_decoded(); }

    std::size_t memory_bytes() const
    {
        std::size_t bytes = d_frame.size() + (d_combiner ? d_combiner->bytes() : 0);
        for (const LayerState& layer : d_layers)
            bytes += layer.state.empty() ? 0 : 4 * d_code->info_bits() + 3000;
        return bytes;
    }

    framing::Bytes guess()
    {
        forget_layers();
        LayerDecoder decoder(*d_code, d_options);
        for (int layer = d_code->layers() - 1; layer >= 0; --layer) {
            decoder.load(combiner(), layer);
            if (count(decoder.decode(nullptr)) || !cancels_softly()) {
                accept(layer, decoder);
            } else {
                keep_bytes(layer, decoder);
                cancel(layer, decoder.soft_belief());
            }
        }
        forget_layers();
        d_has_news = true;
        return framing::unpack_unchecked(*d_code, d_frame);
    }

    int attempts = 0;
    int iterations = 0;

private:
    struct LayerState {
        double variance = 1; // of the belief that the combiner holds
        lte::DecoderState state;
    };

    bool cancels() const { return d_combining != Combining::independent; }

    bool cancels_softly() const
    {
        return d_options.soft && cancels() && d_combiner->takes_soft_beliefs();
    }

    /// Made on first use, since it holds nearly all of the memory.
    Combiner& combiner()
    {
        if (!d_combiner)
            d_combiner = d_code->dithered() ? make_dithered_combiner(*d_code, d_combining)
                                            : make_linear_combiner(*d_code, d_combining);
        return *d_combiner;
    }

    void decode_layers()
    {
        std::optional<LayerDecoder> decoder;
        while (const std::optional<int> layer = d_schedule.next(*d_combiner)) {
            if (!decoder)
                decoder.emplace(*d_code, d_options);
            attempt(*layer, *decoder);
        }
    }

    void attempt(int index, LayerDecoder& decoder)
    {
        const double noise_ratio = decoder.load(*d_combiner, index);
        if (!d_schedule.confirm(index, d_combiner->sinr(index), noise_ratio))
            return;
        if (count(decoder.decode(&d_layers[index].state)))
            accept(index, decoder);
        else if (cancels_softly())
            cancel(index, decoder.soft_belief());
    }

    bool count(const LayerDecoder::Outcome& outcome)
    {
        ++attempts;
        iterations += outcome.iterations;
        return outcome.passed;
    }

    void keep_bytes(int index, const LayerDecoder& decoder)
    {
        const int size = d_code->info_bits() / 8;
        std::copy_n(decoder.bytes(), size, &d_frame[index * size]);
    }

    void accept(int index, const LayerDecoder& decoder)
    {
        keep_bytes(index, decoder);
        d_schedule.set_decoded(index);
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
        d_schedule.forget_layers();
    }

    std::shared_ptr<const Code> d_code;
    DecoderOptions d_options;
    Combining d_combining;
    Intake d_intake;
    Schedule d_schedule;
    std::unique_ptr<Combiner> d_combiner;
    std::vector<LayerState> d_layers;
    framing::Bytes d_frame;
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

void Decoder::add(const ReceivedBlock& block)
{
    d_impl->add(block);
}
std::optional<std::vector<std::uint8_t>> Decoder::decode()
{
    return d_impl->decode();
}
double Decoder::progress() const
{
    return d_impl->progress();
}
std::vector<double> Decoder::layer_sinr() const
{
    return d_impl->layer_sinr();
}
int Decoder::layers_decoded() const
{
    return d_impl->layers_decoded();
}
std::size_t Decoder::memory_bytes() const
{
    return d_impl->memory_bytes();
}
int Decoder::attempts() const
{
    return d_impl->attempts;
}
int Decoder::iterations() const
{
    return d_impl->iterations;
}
std::vector<std::uint8_t> Decoder::guess()
{
    return d_impl->guess();
}

} // namespace gr::rateless
