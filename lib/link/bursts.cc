// SPDX-License-Identifier: GPL-3.0-or-later
#include "bursts.h"

#include <utility>

namespace gr::rateless::link {

std::optional<Run> BurstWriter::add(const Run& run)
{
    for (auto packet = run.packets.begin(); packet != run.packets.end(); ++packet) {
        d_builder.open(packet->header);
        if (d_builder.closed())
            return Run{{packet, run.packets.end()}};
        d_builder.append(packet->symbols.data(), static_cast<int>(packet->symbols.size()));
    }
    return std::nullopt;
}

std::vector<modem::Sample> BurstWriter::take(modem::Bytes control, unsigned advice)
{
    d_builder.close();
    modem::Burst burst = d_builder.take();
    burst.header.feedback = std::move(control);
    burst.advice = advice;
    std::vector<modem::Sample> samples;
    d_modulator.modulate(burst, samples);
    return samples;
}

std::vector<BurstReader::Event> BurstReader::push(const modem::Sample* samples, int count)
{
    d_demodulator.push(samples, count);
    return std::exchange(d_events, {});
}

std::vector<BurstReader::Event> BurstReader::collect(std::chrono::microseconds patience)
{
    d_demodulator.collect(patience);
    return std::exchange(d_events, {});
}

bool BurstReader::on_header(const modem::Header& header)
{
    // A station's session is its id, followed by eight bits.
    HeardBurst& burst = d_open.emplace_back();
    burst.is_own = !header.packets.empty() && header.packets[0].session >> 8 == d_own_station;
    return !burst.is_own;
}

void BurstReader::on_packet(const modem::Packet& packet, const modem::Sample* symbols, float gain,
                            double noise_var, const float* gains)
{
    LoadedPacket loaded{packet, {symbols, symbols + packet.length}, gain, noise_var, {}, {}, 0};
    if (gains)
        loaded.gains.assign(gains, gains + packet.length);
    gather(d_open.front().runs, std::move(loaded));
}

void BurstReader::on_burst_end(const modem::Quality& quality, modem::Status status)
{
    HeardBurst& burst = d_open.front();
    burst.quality = quality;
    burst.status = std::move(status);
    if (!burst.is_own)
        d_events.emplace_back(std::move(burst));
    d_open.pop_front();
}

} // namespace gr::rateless::link
