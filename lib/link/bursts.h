// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/status.h"
#include "modem/transmit/modulator.h"
#include "run.h"

#include <variant>

// The modem as a station uses it: runs and control bytes on one side, and samples on the other.
namespace gr::rateless::link {

class BurstWriter
{
public:
    explicit BurstWriter(int link_id) : d_builder(link_id, modem::max_burst_symbols) {}

    /// Adds a run to the next burst, and gives back what does not fit.
    std::optional<Run> add(const Run& run);

    /// The samples of that burst.
    std::vector<modem::Sample> take(modem::Bytes control, unsigned advice);

private:
    modem::BurstBuilder d_builder;
    modem::Modulator d_modulator;
};

struct HeardBurst {
    std::optional<modem::Bytes> control;
    std::vector<Run> runs;
    modem::Quality quality;
    modem::Status status;
    bool is_own = false;
};

class BurstReader : private modem::StatusListener
{
public:
    using Event = std::variant<HeardBurst, modem::Status>;

    /// Bursts with packets of `own_station` are our own echo, and not worth demodulating.
    BurstReader(int link_id, std::uint32_t own_station, int workers = 0)
        : d_demodulator(link_id, *this, workers), d_own_station(own_station)
    {
    }

    std::vector<Event> push(const modem::Sample* samples, int count);
    /// As Demodulator's. With workers, the last bursts that were pushed come only from here.
    std::vector<Event> collect(std::chrono::microseconds patience);
    bool has_workers() const { return d_demodulator.has_workers(); }
    bool has_work_out() const { return d_demodulator.has_work_out(); }
    bool in_burst() const { return d_demodulator.in_burst(); }
    void expect_strong_bursts(int samples) { d_demodulator.expect_strong_bursts(samples); }

private:
    bool on_header(const modem::Header& header) override;
    void on_feedback(const modem::Bytes& feedback) override { d_open.back().control = feedback; }
    void on_packet(const modem::Packet& packet, const modem::Sample* symbols, float gain,
                   double noise_var, const float* gains) override;
    void on_burst_end(const modem::Quality& quality, modem::Status status) override;
    void on_status(modem::Status status) override { d_events.emplace_back(std::move(status)); }

    modem::Demodulator d_demodulator;
    std::uint32_t d_own_station;
    std::deque<HeardBurst> d_open; // whose headers have been read
    std::vector<Event> d_events;
};

} // namespace gr::rateless::link
