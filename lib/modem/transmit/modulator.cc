// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulator.h"

#include "modem/format/header_code.h"
#include "shaping.h"

#include <cstring>

namespace gr::rateless::modem {
namespace {

// In a shorter payload, sparse pilots would save less than a frame.
constexpr int min_sparse_symbols = 8000;

// A lost header costs the whole payload, so a long one is worth this share in a safer opening.
constexpr double insurance = 0.007;

// Symbols should have unit power. A frame far above that is scaled down, and stays in the band.
constexpr float max_frame_power = 3;

int choose_header_rate(int advised, std::size_t header_bytes, int payload_frames)
{
    const double limit = opening_frames(header_bytes, advised) + insurance * payload_frames;
    int rate = advised;
    while (rate > 0 && opening_frames(header_bytes, rate - 1) <= limit)
        --rate;
    return rate;
}

} // namespace

BurstForm choose_form(Header header, unsigned advice_number)
{
    const int symbols = header.payload_symbols();
    Advice advice = Advice::from_number(advice_number);
    advice.sparse = advice.sparse && symbols >= min_sparse_symbols;
    header.shape = advice.shape();
    const std::size_t header_bytes = pack(header).size();
    const int payload_frames = header.shape.frames_for(symbols);
    const int rate = choose_header_rate(advice.header_rate, header_bytes, payload_frames);
    const int opening = lead_samples + opening_frames(header_bytes, rate) * opening_frame_samples;
    return {header.shape, rate, opening,
            opening + payload_frames * header.shape.samples() + tail_samples};
}

void Modulator::modulate(const Burst& burst, std::vector<Sample>& samples)
{
    const int count = static_cast<int>(burst.symbols.size());
    const BurstForm form = choose_form(burst.header, burst.advice);
    Header header = burst.header;
    header.shape = form.shape;
    const int payload_frames = header.shape.frames_for(header.payload_symbols());
    const CodedHeader coded = encode_header(pack(header), form.header_rate);
    const Layout layout{coded.preamble, coded.frames, header.shape, payload_frames, coded.salt};

    d_frames.resize(layout.samples());
    int frame = 0;
    for (const Carriers known = layout.preamble->carriers(); frame < layout.size_frame(); ++frame)
        write_frame(layout, frame, known, layout.preamble->pattern->signs[frame]);
    for (; frame < layout.first_payload_frame(); ++frame)
        write_symbols(layout, frame, &coded.symbols[layout.first_symbol(frame)]);
    const std::vector<std::uint8_t> order = payload_order(header.packets, header.shape);
    const int width = header.shape.symbols();
    std::array<Sample, used_carriers> symbols, filled;
    for (int first = 0; frame < layout.frames(); ++frame, first += width) {
        const Sample* own = burst.symbols.data() + std::min(first, count);
        if (count - first < width) { // the last frame is filled up
            filled.fill(1);
            std::copy(own, burst.symbols.data() + count, filled.begin());
            own = filled.data();
        }
#pragma GCC unroll 4
        for (int i = 0; i < width; ++i)
            std::memcpy(&symbols[i], own + order[first + i], sizeof(Sample));
        write_symbols(layout, frame, symbols.data());
    }
    shape_burst(d_frames, samples);
}

void Modulator::write_symbols(const Layout& layout, int frame, const Sample* symbols)
{
    const FrameShape shape = layout.shape(frame);
    const Sample* chips = layout.chips(frame);
    const float power = energy(symbols, shape.symbols()) / shape.symbols();
    const float scale = std::sqrt(max_frame_power / std::max(power, max_frame_power));
    Carriers carriers{};
    for (int tooth = layout.first_tooth(frame); tooth < comb_size; tooth += shape.group_frames())
        carriers[tooth_carrier(tooth)] = *chips++;
    std::array<Sample, used_carriers> scrambled{};
    multiply(scrambled.data(), symbols, chips, shape.symbols());
    for (int i = 0; scale < 1 && i < shape.symbols(); ++i)
        scrambled[i] *= scale;
    const std::uint8_t* places = layout.data_carriers(frame);
#pragma GCC unroll 4
    for (int i = 0, count = shape.symbols(); i < count; ++i)
        std::memcpy(&carriers[places[i]], &scrambled[i], sizeof(Sample));
    write_frame(layout, frame, carriers, 1);
}

void Modulator::write_frame(const Layout& layout, int frame, const Carriers& carriers, float sign)
{
    Carriers scaled{};
    add_scaled(scaled.data(), carriers.data(), sign * rms / std::sqrt(float{used_carriers}),
               carrier_count);
    synthesise_frame(d_ifft, scaled, layout.shape(frame).prefix, &d_frames[layout.start(frame)]);
}

} // namespace gr::rateless::modem
