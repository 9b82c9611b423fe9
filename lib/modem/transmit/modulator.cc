// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulator.h"

#include "modem/format/header_code.h"

namespace gr::rateless::modem {

void Modulator::modulate(const Burst& burst, std::vector<Sample>& samples)
{
    const CodedHeader header = encode_header(pack(burst.header));
    const int payload_frame = header.scrambler.payload_frame;
    const int frames = payload_frame + frames_for(static_cast<int>(burst.symbols.size()));
    samples.resize(samples_through(frames) + tail_samples);
    for (int frame = 0; frame < preamble_frames; ++frame)
        write_frame(preamble_carriers(), preamble_signs[frame], &samples[frame * frame_samples]);
    write_frames(header.symbols, header.scrambler, 0, &samples[samples_through(0)]);
    write_frames(burst.symbols, header.scrambler, payload_frame,
                 &samples[samples_through(payload_frame)]);
    std::fill(samples.end() - tail_samples, samples.end(), Sample{});
}

void Modulator::write_frames(const std::vector<Sample>& symbols, const Scrambler& scrambler,
                             int frame, Sample* out)
{
    const float spread_scale = 1 / std::sqrt(float{frame_symbols});
    const int total = static_cast<int>(symbols.size());
    Carriers carriers{};
    for (int first = 0; first < total; first += frame_symbols, ++frame, out += frame_samples) {
        const int count = std::min(frame_symbols, total - first);
        multiply(d_spread.get_inbuf(), &symbols[first], scrambler.data(frame), count);
        std::copy(scrambler.data(frame) + count, scrambler.data(frame) + frame_symbols,
                  d_spread.get_inbuf() + count);
        d_spread.execute();
        const Sample* spread = d_spread.get_outbuf();
        for (const int carrier : data_carriers(frame))
            carriers[carrier] = spread_scale * *spread++;
        const Sample* pilots = scrambler.pilots(frame);
        for (int pilot = 0; pilot < frame_pilots; ++pilot)
            carriers[tooth_carrier(pilot_tooth(frame, pilot))] = pilots[pilot];
        write_frame(carriers, 1, out);
    }
}

void Modulator::write_frame(const Carriers& carriers, float sign, Sample* out)
{
    synthesise_frame(d_ifft, carriers, out);
    const float scale = sign * rms / std::sqrt(float{frame_chips});
    for (int i = 0; i < frame_samples; ++i) {
        out[i] *= scale;
        if (const float power = std::norm(out[i]); power > peak_limit * peak_limit)
            out[i] *= peak_limit / std::sqrt(power);
    }
}

} // namespace gr::rateless::modem
