// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "adviser.h"
#include "find/detector.h"
#include "find/synchroniser.h"
#include "level_meter.h"
#include "modem/format/header_code.h"

#include <deque>
#include <future>
#include <map>
#include <string_view>

namespace gr::rateless::modem {

/// What was measured on a burst.
struct Quality {
    double snr_db = 0;         ///< within the band; the receiver's own errors count as noise
    double carrier_offset = 0; ///< cycles a sample
    double clock_offset_ppm = 0;
    unsigned advice = 0; ///< below 2^16, for the far modulator; 0 asks for the safe form
};

/// Finds one link's bursts in a stream of samples and recovers their packets. It holds at most
/// a few of the longest bursts, and what it hears does not depend on how the stream is cut.
class Demodulator
{
public:
    class Listener
    {
    public:
        virtual ~Listener() = default;
        /// Comes first, for each burst of this link id. False skips its feedback and packets.
        virtual bool on_header(const Header&) { return true; }
        virtual void on_feedback(const Bytes& feedback) = 0;
        /// Quality::advice, ahead of the packets of the burst that it was learnt from.
        virtual void on_advice(unsigned /*advice*/) {}
        /// Symbol i is gains[i] times what was sent, plus noise of variance gains[i] times
        /// (1 - gains[i]). `gain` is their mean, and `noise_var` goes with it.
        virtual void on_packet(const Packet& packet, const Sample* symbols, float gain,
                               double noise_var, const float* gains) = 0;
        /// Comes once after each on_header, at the burst's end, even if it was skipped or cut.
        virtual void on_burst(const Quality& quality, int packets, int lost_packets) = 0;
        virtual void on_bad_header() = 0;
        virtual void on_other_version(unsigned version) = 0;
        virtual void on_other_link(int link_id) = 0;
        virtual void on_level(const Level& level) = 0;
        /// `kind` is "tone", "neighbour", "impulses" or "mirrored". The frequency is in cycles a
        /// sample, and the level is relative to the rest of what is heard. Each kind comes at most
        /// once for each on_level, for the strongest of its kind.
        virtual void on_interference(const char* /*kind*/, double /*frequency*/,
                                     double /*level_db*/)
        {
        }
    };

    /// With `workers`, that many payloads are equalised at once while the search goes on. A burst's
    /// packets and its on_burst may then follow the next one's on_header and on_feedback.
    Demodulator(int link_id, Listener& listener, int workers = 0);

    void push(const Sample* samples, int count);

    /// Carrier sense: whether a burst of any link has begun whose end has not come.
    bool in_burst() const
    {
        return d_payload || !d_arrivals.empty() || d_end < d_busy_until || has_work_out();
    }

    bool has_workers() const { return d_workers > 0; }
    bool has_work_out() const { return !d_handed_out.empty(); }
    /// Delivers what the workers have finished, waiting so long for the oldest.
    void collect(std::chrono::microseconds patience);

    /// For so many samples from now, it saves time by looking only for bursts above about 0 dB.
    void expect_strong_bursts(int samples) { d_strong_until = d_end + samples; }

    /// Delivers what has come of that burst.
    void flush();

private:
    // A burst whose header has not come whole. Each waits by itself, so that a false one that
    // claims a long header hides no other.
    struct Arrival {
        std::int64_t start;
        Tuning tuning;
        Layout layout;                  // as far as it is known
        std::optional<HeaderSize> size; // once the size frame is read

        std::int64_t due() const;
        /// The samples to read, if no more than those before `until` have come.
        int samples_until(std::int64_t until) const;
    };

    struct Payload {
        Arrival arrival;
        Header header;
        bool wanted;
        Quality quality; // of the opening
    };

    struct HandedOut {
        Payload payload;
        std::unique_ptr<Equaliser> equaliser;
        std::future<const Equalised*> heard; // last, so that it is waited for before the rest goes
    };

    const Sample* at(std::int64_t position) const { return &d_samples[position - d_first]; }

    void scan();
    bool expects_strong_bursts() const;
    void detect();
    void advance_to(std::int64_t position);
    void acquire(const Detector::Candidate& candidate);
    const Equalised& equalise(const Arrival& arrival, std::int64_t until,
                              const std::vector<Packet>& packets = {});
    void read_size(Arrival arrival);
    void read_header(Arrival arrival, const HeaderSize& size);
    void deliver(std::int64_t until);
    void hand_out(Payload payload, std::int64_t until);
    void collect_until(std::size_t left);
    void finish(const Payload& payload, const Equalised& heard, const Equaliser& equaliser);
    int deliver_packets(const Payload& payload, const Equalised& heard);
    Quality quality_of(const Conditions& conditions) const;
    void survey();
    void report(std::vector<Interference> found);
    void discard_old_samples();

    int d_link_id;
    Listener& d_listener;
    std::size_t d_workers;
    LevelMeter d_meter;
    Detector d_detector;
    Synchroniser d_synchroniser;
    Equaliser d_equaliser;
    HeaderDecoder d_header_decoder;
    Adviser d_adviser;
    FrontEnd d_surveyor;

    std::vector<Sample> d_samples;
    std::int64_t d_first;        // the position of d_samples[0] in the stream
    std::int64_t d_end = 0;      // and that after the last sample held
    std::int64_t d_scanned = 0;  // the end of the last whole hop
    std::int64_t d_detected = 0; // where the detector is, which rests after d_alert_until
    std::int64_t d_alert_until = 0;
    std::int64_t d_strong_until = 0;
    std::int64_t d_busy_until = 0;
    std::vector<Arrival> d_arrivals;
    std::optional<Payload> d_payload;
    std::deque<HandedOut> d_handed_out;
    std::vector<std::unique_ptr<Equaliser>> d_spare_equalisers;
    std::map<std::string_view, std::int64_t> d_quiet_until; // for each kind of interference
};

} // namespace gr::rateless::modem
