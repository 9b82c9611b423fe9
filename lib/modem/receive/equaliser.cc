// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

#include "track/motion_fit.h"
#include "track/spur_meter.h"

#include <numeric>

namespace gr::rateless::modem {
namespace {

constexpr int max_stretches = 10;
constexpr int min_frames_to_search = 20; // of payload; after a gap in fewer, too few are left

// Frames at an end of a stretch are cut off if their presence stays below this share of the usual.
// With no gap in sight, they must fall short by this much in all.
constexpr float least_presence = 0.3F;
constexpr float absence_margin = 2;

constexpr double worthwhile_spill = 0.02; // of the noise; it is worth reading the frames again
constexpr float max_gain = 0.99999F;
constexpr int header_like_frames = 4;

// How many of these frames to cut off.
template <typename Iterator>
int absent_frames(Iterator presence, int most, float least, float margin)
{
    int count = 0;
    float shortfall = 0;
    for (int frame = 1; frame <= most; ++frame) {
        shortfall += least - *presence++;
        if (shortfall > margin) {
            margin = shortfall;
            count = frame;
        }
    }
    return count;
}

double mean_snr(const ChannelEstimate& channel)
{
    double weighted_log = 0; // frames that are all but lost must not drag the figure down
    double weights = 1e-20;
    for (std::size_t frame = 0; frame < channel.noise.size(); ++frame) {
        const double snr = energy(channel.responses[frame].data(), carrier_count) / carrier_count /
                           channel.noise[frame];
        weighted_log += squared(snr / (1 + snr)) * loop_log(static_cast<float>(snr + 1e-6));
        weights += squared(snr / (1 + snr));
    }
    return std::exp(weighted_log / weights);
}

RATELESS_WIDE void estimate_symbols(const Carriers& heard, const Carriers& channel,
                                    const CarrierPowers& extra_noise, float noise,
                                    Carriers& estimates, CarrierPowers& gains)
{
    const auto* y = reinterpret_cast<const float*>(heard.data());
    const auto* h = reinterpret_cast<const float*>(channel.data());
    auto* out = reinterpret_cast<float*>(estimates.data());
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < carrier_count; ++i) {
        const float power = power_at(channel.data(), i);
        const float inverse = max_gain / (power + noise + extra_noise[i]);
        gains[i] = power * inverse;
        out[2 * i] = (y[2 * i] * h[2 * i] + y[2 * i + 1] * h[2 * i + 1]) * inverse;
        out[2 * i + 1] = (y[2 * i + 1] * h[2 * i] - y[2 * i] * h[2 * i + 1]) * inverse;
    }
}

} // namespace

const Equalised& Equaliser::run(const Sample* burst, int count, Tuning tuning, const Layout& layout,
                                const std::vector<Packet>& packets)
{
    d_layout = layout;
    d_order.clear();
    if (layout.preamble->format > 1)
        d_order = payload_order(packets, layout.payload);
    d_front_end.clean(burst, count, tuning);
    d_gaps.reset();
    d_frame_gains.clear();
    d_result.symbols.resize(layout.first_symbol(layout.frames()));
    std::fill_n(reinterpret_cast<float*>(d_result.symbols.data()), 2 * d_result.symbols.size(), 0);
    d_result.gains.assign(d_result.symbols.size(), 0);
    d_result.conditions = {};

    const int group = layout.payload.group_frames();
    Motion motion{tuning.carrier_offset, 0, 0, 0};
    for (int first = 0, stretches = 0; stretches < max_stretches; ++stretches) {
        FrameRange range{first, d_reader.frames_held(layout, motion)};
        if (first > 0 && range.size() < group)
            break;
        Stretch stretch{range, fit_motion(d_reader, layout, motion, range), {}, {}};
        range.end = stretch.range.end =
            std::max(d_reader.frames_held(layout, stretch.motion), first + 1);
        stretch.frames = d_reader.read(layout, stretch.motion, range);
        std::optional<Gap> gap;
        if (layout.payload_frames >= min_frames_to_search) {
            gap = d_gaps.find(layout, stretch.motion, range,
                              take_pilots(stretch.frames, layout, range, false),
                              first > 0 ? first + 2 * group : 0);
        }
        if (gap) { // the stretches overlap, and each then finds its own end
            stretch.range.end = std::min(gap->frame + gap->doubt, range.end);
            stretch.motion = fit_motion(d_reader, layout, stretch.motion, stretch.range);
            stretch.frames = d_reader.read(layout, stretch.motion, stretch.range);
        }
        motion = stretch.motion;
        finish(stretch, gap.has_value());
        if (!gap || !gap->lost_samples)
            break;
        motion.delay -= *gap->lost_samples;
        const int lost_frames = std::max(*gap->lost_samples, 0) / layout.payload.samples();
        first = std::max(stretch.range.end, gap->frame - gap->doubt) + lost_frames;
    }
    d_result.conditions.weakest_snr = weakest_snr();
    return d_result;
}

void Equaliser::estimate(Stretch& stretch)
{
    const bool pool = d_layout.payload_frames < min_frames_to_search;
    stretch.channel = estimate_channel(take_pilots(stretch.frames, d_layout, stretch.range, pool),
                                       d_reader.distortion(),
                                       d_layout.first_payload_frame() - stretch.range.first);
}

// Cuts off the frames at either end that belong to another stretch, or to none.
void Equaliser::trim(Stretch& stretch, bool gap_after)
{
    const std::vector<float>& presence = stretch.channel.presence;
    FrameRange& range = stretch.range;
    std::vector<float> sorted = presence;
    const float least =
        least_presence * std::max(median(sorted), range.first > 0 ? 0 : presence[0]);
    const int payload = range.end - std::max(range.first + 1, d_layout.first_payload_frame());
    const int back =
        absent_frames(presence.rbegin(), payload, least, gap_after ? 0 : absence_margin);
    const int front =
        range.first > 0 ? absent_frames(presence.begin(), range.size() - back - 1, least, 0) : 0;
    if (front == 0 && back == 0)
        return;
    stretch.frames.resize(range.size() - back);
    stretch.frames.erase(stretch.frames.begin(), stretch.frames.begin() + front);
    range = {range.first + front, range.end - back};
    estimate(stretch);
}

// Echoes that outlast the prefix spill least from a window that favours the strong ones. Their
// delays stay centred all the same, since the comb tells apart only those near zero.
EchoProfile Equaliser::centre_windows(Stretch& stretch)
{
    const EchoProfile echoes(d_ifft, stretch.channel.responses);
    const int prefix = d_layout.payload.prefix;
    const int delay = echoes.best_delay(prefix);
    const double saved = echoes.spill(prefix, 0) - echoes.spill(prefix, delay);
    if (saved > 0 && saved * mean_snr(stretch.channel) > worthwhile_spill) {
        stretch.motion.window = delay;
        stretch.frames = d_reader.read(d_layout, stretch.motion, stretch.range);
        estimate(stretch);
    }
    return echoes;
}

void Equaliser::finish(Stretch& stretch, bool gap_after)
{
    estimate(stretch);
    trim(stretch, gap_after);
    const EchoProfile echoes = centre_windows(stretch);
    const ChannelEstimate& channel = stretch.channel;
    const FrameRange range = stretch.range;
    if (range.size() > d_result.conditions.frames) {
        const double error_share = channel.error_share * d_layout.payload.pilots / dense_pilots;
        d_result.conditions = {mean_snr(channel),    0,           stretch.motion, echoes,
                               channel.fading_speed, error_share, range.size()};
    }

    CarrierPowers extra = measure_spurs(stretch.frames, channel);
    const CarrierPowers distortion = d_reader.distortion();
    for (int i = 0; i < carrier_count; ++i)
        extra[i] = std::max(extra[i], distortion[i] * channel.heard_power);
    Carriers estimates;
    CarrierPowers gains;
    for (int frame = std::max(range.first, d_layout.size_frame()); frame < range.end; ++frame) {
        const int index = frame - range.first;
        estimate_symbols(stretch.frames[index], channel.responses[index], extra,
                         channel.noise[index], estimates, gains);
        keep_symbols(frame, estimates, gains);
    }
}

void Equaliser::keep_symbols(int frame, const Carriers& estimates, const CarrierPowers& shares)
{
    const FrameShape shape = d_layout.shape(frame);
    const int count = shape.symbols();
    Sample* symbols = &d_result.symbols[d_layout.first_symbol(frame)];
    float* gains = &d_result.gains[d_layout.first_symbol(frame)];
    const std::uint8_t* carriers = d_layout.data_carriers(frame);
    const Sample* chips = d_layout.chips(frame) + shape.pilots;
    if (frame < d_layout.first_payload_frame() || d_order.empty()) {
        for (int i = 0; i < count; ++i) {
            symbols[i] = estimates[carriers[i]];
            gains[i] = shares[carriers[i]];
        }
        d_frame_gains.push_back(mean(gains, count));
        if (d_layout.preamble->format == 1)
            despread(symbols, gains, count);
        return multiply_conjugate(symbols, symbols, chips, count);
    }
    const std::uint8_t* order = &d_order[(frame - d_layout.first_payload_frame()) * count];
    Sample* scrambled = d_by_carrier.data();
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i)
        std::memcpy(scrambled + i, &estimates[carriers[i]], sizeof(Sample));
    multiply_conjugate(scrambled, scrambled, chips, count);
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) {
        const std::size_t place = order[i];
        std::memcpy(symbols + place, scrambled + i, sizeof(Sample));
        gains[place] = shares[carriers[i]];
    }
    d_frame_gains.push_back(mean(gains, count));
}

// Format 1 spreads each symbol over all carriers, which gives them all the mean gain.
void Equaliser::despread(Sample* symbols, float* gains, int count)
{
    std::copy_n(symbols, count, d_despread.get_inbuf());
    d_despread.execute();
    const float scale = 1 / std::sqrt(static_cast<float>(count));
    for (int i = 0; i < count; ++i)
        symbols[i] = scale * d_despread.get_outbuf()[i];
    std::fill_n(gains, count, d_frame_gains.back());
}

double Equaliser::weakest_snr() const
{
    const int count = static_cast<int>(d_frame_gains.size());
    const int span = std::min(header_like_frames, count);
    double weakest = 1;
    for (auto first = d_frame_gains.begin(); first + span <= d_frame_gains.end(); ++first)
        weakest = std::min(weakest, std::accumulate(first, first + span, 0.0) / span);
    return weakest / (1 - weakest);
}

} // namespace gr::rateless::modem
