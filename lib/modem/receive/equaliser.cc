// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

#include "clock_tracker.h"

#include <cmath>

namespace gr::rateless::modem {
namespace {

// The first round finds the phase against the preamble, which fading makes stale; the second
// finds it against the tracked channel.
constexpr int tracking_rounds = 2;

// Frames to each side that decide whether the burst is still there; enough at -8 dB.
constexpr int presence_frames = 10;
constexpr double absence_margin = 0.4; // or a weak header, being short, could seem absent

Pilots without_phase(Pilots pilots, const std::vector<float>& phases)
{
    for (int frame = 0; frame < pilots.frames; ++frame) {
        const Sample turn = std::polar(1.0F, -phases[frame]);
        for (int pilot = 0; pilot < frame_pilots; ++pilot)
            pilots.at(frame, pilot) *= turn;
    }
    return pilots;
}

} // namespace

const Equalised& Equaliser::run(const Sample* burst, double carrier_offset, int frames,
                                const Scrambler& scrambler)
{
    d_frames.resize(frames);
    d_front_end.attach(burst, frames, carrier_offset);
    std::array<Carriers, preamble_frames> responses;
    const basis::Weights preamble = basis::fit(d_front_end.read_preamble(responses));
    read_frames(basis::on_comb(preamble), scrambler);
    track(preamble);
    measure_interference();
    d_result.symbols.resize(frames * frame_symbols);
    d_result.gains.resize(frames);
    for (int frame = 0; frame < frames; ++frame)
        d_result.gains[frame] = equalise_frame(frame, scrambler);
    const double samples = (frames - 1 - preamble_middle) * frame_samples;
    d_result.quality.carrier_offset = carrier_offset + d_phase.phases.back() / (two_pi * samples);
    return d_result;
}

// The windows have to follow the clock while its drift is still being learnt. What the early
// guesses got wrong is then turned out of the carriers.
void Equaliser::read_frames(const Comb& reference, const Scrambler& scrambler)
{
    const int frames = static_cast<int>(d_frames.size());
    d_pilots.frames = frames;
    d_pilots.combs.assign((frames + group_frames - 1) / group_frames, Comb{});
    const auto take_pilots = [&](int frame) {
        const Sample* sent = scrambler.pilots(frame);
        for (int pilot = 0; pilot < frame_pilots; ++pilot) {
            const int carrier = tooth_carrier(pilot_tooth(frame, pilot));
            d_pilots.at(frame, pilot) = d_frames[frame][carrier] * std::conj(sent[pilot]);
        }
    };
    ClockTracker clock(reference);
    std::vector<double> guesses(frames);
    for (int frame = 0; frame < frames; ++frame) {
        guesses[frame] = clock.delay(frame);
        d_front_end.read(frame, guesses[frame], d_frames[frame]);
        take_pilots(frame);
        if ((frame + 1) % group_frames == 0)
            clock.update(frame - group_frames / 2, d_pilots.combs[frame / group_frames]);
    }
    for (int frame = 0; frame < frames; ++frame) {
        advance(d_frames[frame], clock.delay(frame) - guesses[frame], 0);
        take_pilots(frame);
    }
    d_result.quality.clock_offset_ppm = clock.offset_ppm();
}

void Equaliser::track(const basis::Weights& preamble)
{
    d_channel.predictions.assign(d_pilots.combs.size(), basis::on_comb(preamble));
    Pilots steady;
    for (int round = 0; round < tracking_rounds; ++round) {
        d_phase = track_phase(match(d_pilots, d_channel.predictions));
        steady = without_phase(d_pilots, d_phase.phases);
        d_channel = track_channel(preamble, steady);
    }
    d_responses.resize(d_channel.estimates.size());
    std::transform(d_channel.estimates.begin(), d_channel.estimates.end(), d_responses.begin(),
                   basis::on_carriers);
    measure_noise(match(steady, d_channel.predictions));
}

void Equaliser::measure_noise(const std::vector<PilotMatch>& matches)
{
    const int frames = static_cast<int>(matches.size());
    std::vector<float> errors(frames);
    for (int frame = 0; frame < frames; ++frame)
        errors[frame] = matches[frame].error / frame_pilots;
    d_noise = noise_variances(errors);

    // Evidence, summed up to each frame, that the pilots are there: it is from -1 to 1 a frame.
    std::vector<double> presence(frames + 1);
    for (int frame = 0; frame < frames; ++frame) {
        const PilotMatch& m = matches[frame];
        presence[frame + 1] = presence[frame] + (m.heard - m.error) / (m.heard + m.error + 1e-20);
    }
    double weighted_db = 0; // frames that are all but lost must not drag the figure down
    double weights = 1e-20;
    for (int frame = 0; frame < frames; ++frame) {
        if (presence[std::min(frame + presence_frames + 1, frames)] + absence_margin <
            presence[std::max(frame - presence_frames, 0)]) {
            d_noise[frame] = INFINITY;
            continue;
        }
        const float power = matches[frame].expected / frame_pilots;
        // The phase was fitted to these very pilots, so they do not show its error.
        d_noise[frame] += power * d_phase.variances[frame];
        const float gain = power / (power + d_noise[frame]);
        weighted_db += gain * gain * 10 * std::log10(power / d_noise[frame] + 1e-6F);
        weights += gain * gain;
    }
    d_result.quality.snr_db = weighted_db / weights;
}

void Equaliser::measure_interference()
{
    InterferenceMeter meter;
    for (std::size_t frame = 0; frame < d_frames.size(); ++frame) {
        if (std::isfinite(d_noise[frame]))
            meter.add(d_frames[frame], d_responses[frame / group_frames], d_noise[frame]);
    }
    d_interference = meter.excess();
}

float Equaliser::equalise_frame(int frame, const Scrambler& scrambler)
{
    const Sample turn = std::polar(1 / std::sqrt(float{frame_symbols}), -d_phase.phases[frame]);
    const Carriers& channel = d_responses[frame / group_frames];
    const float noise = d_noise[frame];
    Carriers matched;
    multiply_conjugate(matched.data(), d_frames[frame].data(), channel.data(), carrier_count);
    std::array<float, carrier_count> gains;
    for (int i = 0; i < carrier_count; ++i) {
        const float power = std::norm(channel[i]);
        const float inverse = 1 / (power + noise + d_interference[i]);
        gains[i] = power * inverse;
        matched[i] = times(matched[i], turn * inverse);
    }
    Sample* spread = d_despread.get_inbuf();
    float gain = 0;
    for (const int carrier : data_carriers(frame)) {
        *spread++ = matched[carrier];
        gain += gains[carrier];
    }
    d_despread.execute();
    multiply_conjugate(&d_result.symbols[frame * frame_symbols], d_despread.get_outbuf(),
                       scrambler.data(frame), frame_symbols);
    return gain / frame_symbols;
}

} // namespace gr::rateless::modem
