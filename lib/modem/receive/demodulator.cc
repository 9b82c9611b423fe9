// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

namespace gr::rateless::modem {
namespace {

// Each reading of the level is joined by a look for interference in this many samples.
constexpr int survey_samples = 8192;

// How far behind the detector anything that is yet to be read can start.
constexpr int look_back =
    std::max(Detector::history * Detector::hop + Detector::latency + Synchroniser::reach,
             survey_samples) +
    FrontEnd::margin;

static_assert(short_pattern.samples() + Synchroniser::reach >= FrontEnd::min_samples);

// A burst is read this far past its end, and further by what a slow clock adds.
constexpr int overrun = 16;
constexpr int samples_per_slip = 5000; // 200 ppm

constexpr double strong_snr_db = 4;

constexpr float min_packet_gain = 0.03F; // -15 dB; what seems weaker is not there at all

// No header is shorter, and the size frame is read better with their pilots.
constexpr int least_header_frames(const Preamble& preamble)
{
    return preamble.pattern == &long_pattern ? 7 : 2;
}

} // namespace

std::int64_t Demodulator::Arrival::due() const
{
    return start + layout.samples() + overrun + layout.samples() / samples_per_slip;
}

int Demodulator::Arrival::samples_until(std::int64_t until) const
{
    const std::int64_t opening = layout.start(layout.first_payload_frame());
    return static_cast<int>(std::clamp(until - start, opening, due() - start));
}

Demodulator::Demodulator(int link_id, Listener& listener, int workers)
    : d_link_id(checked_link_id(link_id)), d_listener(listener), d_workers(std::max(workers, 0)),
      d_samples(look_back), d_first(-look_back)
{
}

void Demodulator::push(const Sample* samples, int count)
{
    while (count > 0) {
        const int piece = std::min(count, d_meter.remaining());
        const auto held = static_cast<std::size_t>(d_end - d_first);
        d_samples.resize(std::max(d_samples.size(), held + piece));
        d_meter.screen(samples, piece, &d_samples[held]);
        d_end += piece;
        scan();
        if (d_meter.remaining() == 0) {
            d_listener.on_level(d_meter.read());
            survey();
        }
        discard_old_samples();
        samples += piece;
        count -= piece;
    }
    collect({});
}

void Demodulator::flush()
{
    deliver(d_end);
    collect_until(0);
    d_arrivals.clear();
    d_busy_until = 0;
}

void Demodulator::scan()
{
    while (d_scanned + Detector::hop <= d_end) {
        d_scanned += Detector::hop;
        advance_to(d_scanned);
        const bool is_tested = d_scanned / Detector::hop % 2 == 0; // a preamble repeats in three
        if (!expects_strong_bursts() || (is_tested && Detector::may_repeat(at(d_scanned - 1) + 1)))
            d_alert_until = d_scanned + Detector::latency;
        if (d_scanned <= d_alert_until)
            detect();
    }
    advance_to(d_end);
}

// Within a strong payload, another burst can only follow lost samples or drown it.
bool Demodulator::expects_strong_bursts() const
{
    return d_scanned < d_strong_until || (d_payload && d_payload->quality.snr_db > strong_snr_db);
}

// Brings the detector up to date, from a little way back if it has been resting.
void Demodulator::detect()
{
    if (const std::int64_t earliest = d_scanned - Detector::history * Detector::hop;
        d_detected < earliest) {
        d_detected = earliest;
        d_detector.ignore_before(earliest);
    }
    while (d_detected < d_scanned) {
        d_detected += Detector::hop;
        for (const Detector::Candidate& candidate :
             d_detector.step(at(d_detected - 1) + 1, d_detected))
            acquire(candidate);
    }
}

void Demodulator::acquire(const Detector::Candidate& candidate)
{
    const auto lock =
        d_synchroniser.lock(at(candidate.start), *candidate.pattern, candidate.phase_per_frame);
    if (!lock)
        return;
    const std::int64_t start = candidate.start + lock->shift;
    const Layout layout{lock->preamble, least_header_frames(*lock->preamble), {}, 0, 0};
    d_arrivals.push_back({start, lock->tuning, layout, std::nullopt});
    d_detector.ignore_before(start + candidate.pattern->samples() - opening_frame_samples);
}

// Takes every step whose samples have come by `position`, the earliest first.
void Demodulator::advance_to(std::int64_t position)
{
    while (true) {
        const auto next =
            std::min_element(d_arrivals.begin(), d_arrivals.end(),
                             [](const Arrival& a, const Arrival& b) { return a.due() < b.due(); });
        const bool ready = next != d_arrivals.end() && next->due() <= position;
        const std::int64_t now = ready ? next->due() : position;
        if (d_payload && d_payload->arrival.due() <= now)
            deliver(now);
        if (!ready)
            return;
        const Arrival arrival = *next;
        d_arrivals.erase(next);
        if (arrival.size)
            read_header(arrival, *arrival.size);
        else
            read_size(arrival);
    }
}

const Equalised& Demodulator::equalise(const Arrival& arrival, std::int64_t until,
                                       const std::vector<Packet>& packets)
{
    return d_equaliser.run(at(arrival.start), arrival.samples_until(until), arrival.tuning,
                           arrival.layout, packets);
}

void Demodulator::read_size(Arrival arrival)
{
    const Equalised& heard = equalise(arrival, arrival.due());
    arrival.size = d_header_decoder.read_size(*arrival.layout.preamble, heard.symbols.data());
    if (!arrival.size)
        return d_listener.on_bad_header();
    arrival.layout.header_frames = arrival.size->frames;
    d_arrivals.push_back(arrival);
}

void Demodulator::read_header(Arrival arrival, const HeaderSize& size)
{
    const Equalised& heard = equalise(arrival, arrival.due());
    const Conditions conditions = heard.conditions;
    const auto decoded = d_header_decoder.decode(size, heard.symbols.data(), heard.gains.data());
    if (!decoded)
        return d_listener.on_bad_header();
    if (version_of(decoded->packed) != arrival.layout.preamble->format)
        return d_listener.on_other_version(version_of(decoded->packed));
    auto header = parse(decoded->packed);
    if (!header)
        return d_listener.on_bad_header();
    // A header that began earlier and is still not whole has been cut short.
    const auto is_earlier = [&](const Arrival& other) { return other.start < arrival.start; };
    d_arrivals.erase(std::remove_if(d_arrivals.begin(), d_arrivals.end(), is_earlier),
                     d_arrivals.end());
    arrival.layout.payload = header->shape;
    arrival.layout.payload_frames = header->shape.frames_for(header->payload_symbols());
    arrival.layout.salt = decoded->salt;
    d_busy_until = arrival.due();
    if (header->link_id != d_link_id)
        return d_listener.on_other_link(header->link_id);

    const std::vector<Interference> found = d_equaliser.interference();
    deliver(arrival.start); // a burst still open here was cut short
    const bool wanted = d_listener.on_header(*header);
    if (wanted && header->feedback)
        d_listener.on_feedback(*header->feedback);
    if (!header->packets.empty()) {
        d_payload = {arrival, std::move(*header), wanted, quality_of(conditions)};
        return;
    }
    collect_until(0);
    if (wanted) {
        d_adviser.learn(conditions);
        report(found);
    }
    d_listener.on_burst(quality_of(conditions), 0, 0);
}

// Ends the open burst, with what has come of it before `until`.
void Demodulator::deliver(std::int64_t until)
{
    if (!d_payload)
        return;
    Payload payload = std::move(*d_payload);
    d_payload.reset();
    if (!payload.wanted) {
        collect_until(0);
        d_listener.on_burst(payload.quality, 0, 0);
    } else if (d_workers > 0) {
        hand_out(std::move(payload), until);
    } else {
        finish(payload, equalise(payload.arrival, until, payload.header.packets), d_equaliser);
    }
}

void Demodulator::hand_out(Payload payload, std::int64_t until)
{
    collect_until(d_workers - 1);
    if (d_spare_equalisers.empty())
        d_spare_equalisers.push_back(std::make_unique<Equaliser>());
    std::unique_ptr<Equaliser> equaliser = std::move(d_spare_equalisers.back());
    d_spare_equalisers.pop_back();
    const Sample* start = at(payload.arrival.start);
    const int count = payload.arrival.samples_until(until);
    auto work = [own = equaliser.get(), arrival = payload.arrival, packets = payload.header.packets,
                 count, samples = std::vector<Sample>(start - FrontEnd::margin, start + count)] {
        return &own->run(&samples[FrontEnd::margin], count, arrival.tuning, arrival.layout,
                         packets);
    };
    d_handed_out.push_back({std::move(payload), std::move(equaliser),
                            std::async(std::launch::async, std::move(work))});
}

void Demodulator::collect(std::chrono::microseconds patience)
{
    while (has_work_out() && d_handed_out.front().heard.wait_for(std::exchange(patience, {})) ==
                                 std::future_status::ready)
        collect_until(d_handed_out.size() - 1);
}

void Demodulator::collect_until(std::size_t left)
{
    while (d_handed_out.size() > left) {
        HandedOut oldest = std::move(d_handed_out.front());
        d_handed_out.pop_front();
        finish(oldest.payload, *oldest.heard.get(), *oldest.equaliser);
        d_spare_equalisers.push_back(std::move(oldest.equaliser));
    }
}

void Demodulator::finish(const Payload& payload, const Equalised& heard, const Equaliser& equaliser)
{
    d_adviser.learn(heard.conditions);
    d_listener.on_advice(d_adviser.advice().number());
    report(equaliser.interference());
    const int delivered = deliver_packets(payload, heard);
    d_listener.on_burst(quality_of(heard.conditions), delivered,
                        static_cast<int>(payload.header.packets.size()) - delivered);
}

int Demodulator::deliver_packets(const Payload& payload, const Equalised& heard)
{
    const Layout& layout = payload.arrival.layout;
    const int skipped = layout.first_symbol(layout.first_payload_frame());
    const Sample* symbols = heard.symbols.data() + skipped;
    const float* gains = heard.gains.data() + skipped;
    int delivered = 0;
    std::size_t first = 0;
    for (const Packet& packet : payload.header.packets) {
        // Estimates that are each MMSE for their own gain are also MMSE for the mean gain.
        const float* own = &gains[first];
        const double gain = mean(own, static_cast<int>(packet.length));
        if (gain >= min_packet_gain) {
            d_listener.on_packet(packet, &symbols[first], static_cast<float>(gain),
                                 gain * (1 - gain), own);
            ++delivered;
        }
        first += packet.length;
    }
    return delivered;
}

Quality Demodulator::quality_of(const Conditions& conditions) const
{
    const double middle = conditions.frames * opening_frame_samples / 2.0;
    return {10 * std::log10(conditions.snr), conditions.motion.frequency_at(middle),
            -1e6 * conditions.motion.drift, d_adviser.advice().number()};
}

// Interference is named even while it hides every burst.
void Demodulator::survey()
{
    d_surveyor.clean(at(d_end - survey_samples), survey_samples, std::nullopt);
    report(d_surveyor.interference());
}

void Demodulator::report(std::vector<Interference> found)
{
    std::sort(found.begin(), found.end(),
              [](const Interference& a, const Interference& b) { return a.level_db > b.level_db; });
    const std::int64_t period = d_scanned / LevelMeter::period;
    for (const Interference& each : found) {
        std::int64_t& quiet_until = d_quiet_until[each.kind];
        if (std::exchange(quiet_until, period + 1) <= period)
            d_listener.on_interference(each.kind, each.frequency, each.level_db);
    }
}

void Demodulator::discard_old_samples()
{
    std::int64_t needed = d_scanned - look_back;
    for (const Arrival& arrival : d_arrivals)
        needed = std::min(needed, arrival.start - FrontEnd::margin);
    if (d_payload)
        needed = std::min(needed, d_payload->arrival.start - FrontEnd::margin);
    // Waiting until most can go keeps the cost of moving the rest small.
    if (needed - d_first > 4 * (d_end - needed)) {
        std::copy(at(needed), at(needed) + (d_end - needed), d_samples.begin());
        d_first = needed;
    }
}

} // namespace gr::rateless::modem
