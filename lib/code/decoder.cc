// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rateless/decoder.h>

#include "combiner.h"
#include "framing.h"
#include "intake.h"
#include "layer_decoder.h"
#include "parity_store.h"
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
          d_soft(options.soft && d_combining == Combining::mmse && !d_code->dithered()),
          d_intake(*d_code), d_parity(*d_code), d_schedule(*d_code, d_soft),
          d_layers(d_code->layers()), d_frame(d_code->layers() * d_code->info_bits() / 8)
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
        Combiner& layered = combiner(); // which fresh parity alone needs too, to be decoded
        if (!block.weights && d_parity.takes(block.index))
            d_parity.add(*observation);
        else
            layered.add(std::move(*observation));
        d_has_news = true;
    }

    std::optional<framing::Bytes> decode()
    {
        if (!d_payload && std::exchange(d_has_news, false) &&
            d_schedule.open_round(information(d_schedule.least_information()))) {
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
        return information(need) / need;
    }

    std::vector<double> layer_sinr() const
    {
        std::vector<double> sinr(d_code->layers());
        if (!d_combiner)
            return sinr;
        if (cancels())
            sinr = d_combiner->successive_sinr();
        for (int layer = 0; layer < d_code->layers(); ++layer)
            sinr[layer] = with_parity(cancels() ? sinr[layer] : d_combiner->sinr(layer));
        return sinr;
    }

    int layers_decoded() const { return d_schedule.layers_decoded(); }

    std::size_t memory_bytes() const
    {
        std::size_t bytes =
            d_frame.size() + d_parity.bytes() + (d_combiner ? d_combiner->bytes() : 0);
        for (const LayerState& layer : d_layers)
            bytes += layer.state.bytes();
        return bytes;
    }

    framing::Bytes guess()
    {
        LayerDecoder decoder(*d_code, d_options, d_parity, d_soft);
        if (d_soft && d_combiner) {
            d_schedule.open_round(0); // however little is held
            decode_layers();
        }
        for (int layer = d_code->layers() - 1; layer >= 0; --layer) {
            if (d_schedule.is_decoded(layer))
                continue;
            decoder.load(combiner(), layer);
            lte::KeptState afresh;
            if (count(decoder.decode(StopRule::all_iterations, afresh)) || !d_soft) {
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
        lte::KeptState state;
    };

    bool cancels() const { return d_combining != Combining::independent; }

    /// The mean nats of a layer, for each codeword symbol. As far as one is cancelled, it counts as
    /// having had `need`.
    double information(double need) const
    {
        double nats = cancels() ? d_combiner->information() : 0;
        for (int layer = 0; layer < d_code->layers(); ++layer)
            if (cancels())
                nats += need + (d_parity.information() - need) * d_layers[layer].variance;
            else
                nats += d_schedule.is_decoded(layer) ? need : std::log1p(sinr(layer));
        return nats / d_code->layers();
    }

    /// The SINR that would carry as much as this one and the fresh parity together.
    double with_parity(double sinr) const
    {
        return sinr + (1 + sinr) * std::expm1(d_parity.information());
    }

    double sinr(int layer) const { return with_parity(d_combiner->sinr(layer)); }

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
        while (const auto next = d_schedule.next([this](int layer) { return sinr(layer); })) {
            if (!decoder)
                decoder.emplace(*d_code, d_options, d_parity, d_soft);
            visit(*next, *decoder);
        }
    }

    void visit(const Schedule::Visit& visit, LayerDecoder& decoder)
    {
        const double noise_ratio = decoder.load(*d_combiner, visit.layer);
        if (!d_schedule.confirm(visit, noise_ratio))
            return;
        LayerState& layer = d_layers[visit.layer];
        const LayerDecoder::Outcome outcome = decoder.decode(visit.stop_rule, layer.state);
        if (count(outcome)) {
            accept(visit.layer, decoder);
        } else if (d_soft) {
            cancel(visit.layer, decoder.soft_belief());
            d_schedule.note_failure(visit.layer, layer.variance, outcome.unfinished);
        }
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
    bool d_soft;
    Intake d_intake;
    ParityStore d_parity;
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
