// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

namespace gr::rateless::modem {
namespace {

// How far behind the detector a burst that is yet to be reported can start.
constexpr int look_back = Detector::latency + Synchroniser::reach;

static_assert(Detector::latency - Detector::hop >=
              samples_through(Synchroniser::frames_needed) + Synchroniser::reach);

constexpr float min_packet_gain = 0.03F; // -15 dB; what seems weaker is not there at all
constexpr double min_error = 1e-6;

constexpr std::int64_t due(std::int64_t start, int frames)
{
    return start + samples_through(frames) + FrontEnd::overrun;
}

// Estimates that are each MMSE for their own frame's gain are also MMSE for the mean gain.
float mean_gain(const std::vector<float>& gains, int first, int count)
{
    double sum = 0;
    for (int symbol = first; symbol < first + count;) {
        const int frame = symbol / frame_symbols;
        const int next = std::min((frame + 1) * frame_symbols, first + count);
        sum += double{gains[frame]} * (next - symbol);
        symbol = next;
    }
    return static_cast<float>(sum / count);
}

} // namespace

Demodulator::Demodulator(int link_id, Listener& listener)
    : d_link_id(checked_link_id(link_id)), d_listener(listener), d_samples(look_back),
      d_first(-look_back)
{
}

void Demodulator::push(const Sample* samples, int count)
{
    while (count > 0) {
        const int piece = std::min(count, d_meter.remaining());
        d_samples.insert(d_samples.end(), samples, samples + piece);
        d_meter.screen(&*(d_samples.end() - piece), piece);
        scan();
        discard_old_samples();
        if (d_meter.remaining() == 0)
            d_listener.on_level(d_meter.read());
        samples += piece;
        count -= piece;
    }
}

void Demodulator::flush()
{
    deliver(end() - FrontEnd::overrun);
    d_arrivals.clear();
    d_busy_until = 0;
}

void Demodulator::scan()
{
    for (; d_scanned + Detector::hop <= end(); d_scanned += Detector::hop) {
        const auto candidate = d_detector.step(at(d_scanned), d_scanned);
        if (!candidate)
            continue;
        advance_to(d_scanned);
        if (const auto lock = d_synchroniser.lock(at(candidate->start), candidate->phase_per_frame))
            d_arrivals.push_back({candidate->start + lock->shift, lock->carrier_offset});
    }
    advance_to(end());
}

// Takes every step whose samples have come by `position`, the earliest first.
void Demodulator::advance_to(std::int64_t position)
{
    const auto header_due = [](const Arrival& arrival) {
        return due(arrival.start, std::max(arrival.header_frames, min_header_frames));
    };
    while (true) {
        const auto next = std::min_element(
            d_arrivals.begin(), d_arrivals.end(),
            [&](const Arrival& a, const Arrival& b) { return header_due(a) < header_due(b); });
        const bool ready = next != d_arrivals.end() && header_due(*next) <= position;
        const std::int64_t now = ready ? header_due(*next) : position;
        if (d_payload && due(d_payload->arrival.start, d_payload->frames()) <= now)
            deliver(now);
        if (!ready)
            return;
        if (next->header_frames == 0) {
            read_size(*next);
        } else {
            const Arrival arrival = *next;
            d_arrivals.erase(next);
            read_header(arrival);
        }
    }
}

void Demodulator::read_size(Arrival& arrival)
{
    const Equalised& frames =
        d_equaliser.run(at(arrival.start), arrival.carrier_offset, min_header_frames, {});
    arrival.header_frames = d_header_decoder.frame_count(frames.symbols.data());
}

void Demodulator::read_header(const Arrival& arrival)
{
    const Equalised& frames =
        d_equaliser.run(at(arrival.start), arrival.carrier_offset, arrival.header_frames, {});
    const Quality quality = frames.quality;
    const auto decoded =
        d_header_decoder.decode(frames.symbols.data(), frames.gains.data(), arrival.header_frames);
    if (decoded && version_of(decoded->packed) != format_version)
        return d_listener.on_other_version(version_of(decoded->packed));
    auto header = decoded ? parse(decoded->packed) : std::nullopt;
    if (!decoded || !header)
        return d_listener.on_bad_header();
    if (header->link_id != d_link_id) {
        d_busy_until =
            due(arrival.start, arrival.header_frames + frames_for(header->payload_symbols()));
        return d_listener.on_other_link(header->link_id);
    }

    deliver(arrival.start); // a burst still open here was cut short
    const bool wanted = d_listener.on_header(*header);
    if (wanted && header->feedback)
        d_listener.on_feedback(*header->feedback);
    if (header->packets.empty())
        d_listener.on_burst(quality, 0, 0);
    else
        d_payload = {arrival, std::move(*header), decoded->scrambler, wanted, quality};
}

// Ends the open burst, with the packets that lie wholly before `until`.
void Demodulator::deliver(std::int64_t until)
{
    if (!d_payload)
        return;
    const Payload payload = std::move(*d_payload);
    d_payload.reset();
    if (!payload.wanted)
        return d_listener.on_burst(payload.quality, 0, 0);
    const Arrival& arrival = payload.arrival;
    const auto frames = static_cast<int>(
        std::clamp<std::int64_t>((until - arrival.start - preamble_samples) / frame_samples,
                                 arrival.header_frames, payload.frames()));
    const Equalised& heard =
        d_equaliser.run(at(arrival.start), arrival.carrier_offset, frames, payload.scrambler);

    int first = arrival.header_frames * frame_symbols;
    int delivered = 0;
    for (const Packet& packet : payload.header.packets) {
        const auto length = static_cast<int>(packet.length);
        if (first + length > frames * frame_symbols)
            break;
        const float gain = mean_gain(heard.gains, first, length);
        if (gain >= min_packet_gain) {
            d_listener.on_packet(packet, &heard.symbols[first], gain,
                                 gain * std::max(1.0 - gain, min_error), nullptr);
            ++delivered;
        }
        first += length;
    }
    d_listener.on_burst(heard.quality, delivered,
                        static_cast<int>(payload.header.packets.size()) - delivered);
}

void Demodulator::discard_old_samples()
{
    std::int64_t needed = d_scanned - look_back;
    for (const Arrival& arrival : d_arrivals)
        needed = std::min(needed, arrival.start);
    if (d_payload)
        needed = std::min(needed, d_payload->arrival.start);
    // Waiting until most can go keeps the cost of moving the rest small.
    if (needed - d_first > end() - needed) {
        d_samples.erase(d_samples.begin(), d_samples.begin() + (needed - d_first));
        d_first = needed;
    }
}

} // namespace gr::rateless::modem
