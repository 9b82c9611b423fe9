// A SoapySDR driver for tests, whose antenna is a connection to `rateless air`.
//
// Like a real radio it waits for nobody: it overflows, underflows and times out. It takes only part
// of most writes, and throws away what is still queued when its stream stops. Device arguments:
//   air=ADDRESS        where `rateless air` listens
//   ring=N, queue=N    the samples that it holds for reading, and for sending
//   key=NAME           pose as this driver
//   duplex=half        refuse to run both streams at once
//   status=none        say nothing of bursts that have left, or of underflows
//   overflow_every=N   lose received samples once in N ticks
//   bursts=ignored     send whole buffers only, whatever the flags say
//   streams=busy       refuse to set up a stream
//   report=PATH        where to write, as JSON, what the driver saw

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <zmq.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <complex>
#include <condition_variable>
#include <deque>
#include <fstream>
#include <mutex>
#include <random>
#include <thread>
#include <utility>

namespace {

using SoapySDR::Kwargs;
using Sample = std::complex<float>;

constexpr size_t tick_samples = 8192;

size_t number(const std::string& text, size_t otherwise)
{
    return text.empty() ? otherwise : std::stoul(text);
}

// Version 1 of radio/air_protocol.py on a little-endian machine.
struct Request {
    std::array<char, 5> magic_and_version{'R', 'A', 'I', 'R', 1};
    bool leaving = false;
    std::array<char, 2> padding{};
    double tx_freq = 0;
    double rx_freq = 0;
    std::array<Sample, tick_samples> samples;
};
constexpr size_t header_bytes = sizeof(Request) - sizeof(Request::samples);

struct Direction {
    double frequency = 0;
    double sample_rate = 0;
    double gain = 0;
    double bandwidth = 28e6;
    std::string antenna = "A";
    bool active = false;
    std::deque<Sample> queue;
};

class VirtualRadio : public SoapySDR::Device
{
public:
    explicit VirtualRadio(Kwargs args)
        : address_(args.at("air")), report_path_(args["report"]),
          key_(args.emplace("key", "virtual").first->second),
          overflow_every_(number(args["overflow_every"], 0)),
          ring_samples_(number(args["ring"], 16 * tick_samples)),
          queue_samples_(number(args["queue"], 8 * tick_samples)),
          full_duplex_(args["duplex"] != "half"), gives_status_(args["status"] != "none"),
          honours_bursts_(args["bursts"] != "ignored"), busy_(args["streams"] == "busy")
    {
    }

    ~VirtualRadio() override
    {
        closing_ = true;
        if (clock_.joinable()) {
            clock_.join();
        }
    }

    std::string getDriverKey() const override { return key_; }
    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return full_duplex_; }

    std::vector<std::string> listAntennas(int, size_t) const override { return {"A", "B"}; }
    void setAntenna(int way, size_t, const std::string& name) override { at(way).antenna = name; }
    std::string getAntenna(int way, size_t) const override { return ways_.at(way).antenna; }

    SoapySDR::Range getGainRange(int, size_t) const override { return {-10, 50}; }
    void setGain(int way, size_t, double gain) override { at(way).gain = gain; }
    double getGain(int way, size_t) const override { return ways_.at(way).gain; }

    // Out of range, real tuners go to their nearest frequency without complaint.
    void setFrequency(int way, size_t, double frequency, const Kwargs&) override
    {
        at(way).frequency = std::clamp(frequency, 50e6, 6e9);
    }
    double getFrequency(int way, size_t) const override { return ways_.at(way).frequency; }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 2e7}}; }
    void setSampleRate(int way, size_t, double rate) override { at(way).sample_rate = rate; }
    double getSampleRate(int way, size_t) const override { return ways_.at(way).sample_rate; }

    SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {{1.5e6, 28e6}}; }
    void setBandwidth(int way, size_t, double width) override { at(way).bandwidth = width; }

    SoapySDR::Stream* setupStream(int way, const std::string& format, const std::vector<size_t>&,
                                  const Kwargs& options) override
    {
        if (options.count("bufferLength") != 0) {
            queue_samples_ = std::stoul(options.at("bufferLength"));
        }
        if (busy_) {
            throw std::runtime_error("the device is busy");
        }
        if (format != SOAPY_SDR_CF32) {
            throw std::invalid_argument("only CF32 is supported");
        }
        return reinterpret_cast<SoapySDR::Stream*>(&at(way));
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return tick_samples; }

    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override
    {
        const std::lock_guard lock(mutex_);
        if (!full_duplex_ && (tx_.active || rx_.active)) {
            return SOAPY_SDR_STREAM_ERROR;
        }
        reinterpret_cast<Direction*>(stream)->active = true;
        if (!clock_.joinable()) {
            clock_ = std::thread([this] { run(); });
        }
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        const std::lock_guard lock(mutex_);
        auto* direction = reinterpret_cast<Direction*>(stream);
        if (direction == &tx_) {
            cancelled_ +=
                tx_.queue.size() - std::count(tx_.queue.begin(), tx_.queue.end(), Sample{});
            burst_ends_.clear();
            inside_burst_ = false;
        }
        direction->active = false;
        direction->queue.clear();
        write_report();
        return 0;
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t offered, int& flags,
                    long long, long timeout_us) override
    {
        std::unique_lock lock(mutex_);
        if (!tx_.active) {
            return SOAPY_SDR_STREAM_ERROR;
        }
        if (!changed_.wait_for(lock, std::chrono::microseconds(timeout_us),
                               [this] { return tx_.queue.size() < queue_samples_; })) {
            return SOAPY_SDR_TIMEOUT;
        }
        const size_t count = std::min<size_t>(offered, 1 + random_() % tick_samples);
        const auto* samples = static_cast<const Sample*>(buffers[0]);
        std::for_each(samples, samples + count, [this](Sample sample) {
            peak_ = std::max({peak_, std::abs(sample.real()), std::abs(sample.imag())});
            tx_.queue.push_back(sample);
        });
        const bool ends_burst = (flags & SOAPY_SDR_END_BURST) != 0 && count == offered;
        if (ends_burst && honours_bursts_) {
            burst_ends_.push_back(sent_ + tx_.queue.size());
        }
        bursts_ += ends_burst ? 1 : 0;
        short_writes_ += count < offered ? 1 : 0;
        return static_cast<int>(count);
    }

    int readStreamStatus(SoapySDR::Stream*, size_t&, int& flags, long long&,
                         long timeout_us) override
    {
        std::unique_lock lock(mutex_);
        if (!gives_status_) {
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        if (!changed_.wait_for(lock, std::chrono::microseconds(timeout_us),
                               [this] { return !events_.empty(); })) {
            return SOAPY_SDR_TIMEOUT;
        }
        const int event = events_.front();
        events_.pop_front();
        flags = event == 0 ? SOAPY_SDR_END_BURST : 0;
        return event;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t room, int& flags, long long&,
                   long timeout_us) override
    {
        flags = 0;
        std::unique_lock lock(mutex_);
        if (std::exchange(overflowed_, false)) {
            return SOAPY_SDR_OVERFLOW;
        }
        if (!changed_.wait_for(lock, std::chrono::microseconds(timeout_us),
                               [this] { return !rx_.queue.empty(); })) {
            return SOAPY_SDR_TIMEOUT;
        }
        return static_cast<int>(take(rx_.queue, static_cast<Sample*>(buffers[0]), room));
    }

private:
    Direction& at(int way) { return ways_.at(way); }

    size_t take(std::deque<Sample>& queue, Sample* out, size_t most)
    {
        const auto count = static_cast<std::ptrdiff_t>(std::min(most, queue.size()));
        std::copy_n(queue.begin(), count, out);
        queue.erase(queue.begin(), queue.begin() + count);
        changed_.notify_all();
        return count;
    }

    /// A buffer goes out when it is full or ends a burst.
    size_t next_transmission(Sample* out)
    {
        size_t count = tick_samples;
        if (tx_.queue.size() < tick_samples) {
            count = burst_ends_.empty() ? 0 : burst_ends_.back() - sent_;
        }
        if (count == 0 && inside_burst_ && honours_bursts_) {
            events_.push_back(SOAPY_SDR_UNDERFLOW);
            ++underflows_;
        }
        sent_ += take(tx_.queue, out, count);
        inside_burst_ = count > 0;
        for (; !burst_ends_.empty() && burst_ends_.front() <= sent_; burst_ends_.pop_front()) {
            inside_burst_ = burst_ends_.front() < sent_;
            events_.push_back(0);
        }
        return count;
    }

    void run()
    {
        void* context = zmq_ctx_new();
        void* socket = zmq_socket(context, ZMQ_REQ);
        const auto set = [socket](int option, int value) {
            zmq_setsockopt(socket, option, &value, sizeof value);
        };
        set(ZMQ_REQ_RELAXED, 1);
        set(ZMQ_REQ_CORRELATE, 1);
        set(ZMQ_RCVTIMEO, 5000);
        set(ZMQ_LINGER, 200);
        zmq_connect(socket, address_.c_str());

        Request request;
        std::vector<Sample> heard(2 * tick_samples);
        std::unique_lock lock(mutex_);
        for (size_t tick = 1; !closing_; ++tick) {
            request.tx_freq = tx_.frequency;
            request.rx_freq = rx_.frequency;
            const size_t count = next_transmission(request.samples.data());
            lock.unlock();
            zmq_send(socket, &request, header_bytes + count * sizeof(Sample), 0);
            const int bytes = zmq_recv(socket, heard.data(), heard.size() * sizeof(Sample), 0);
            lock.lock();
            receive(heard.data(), std::min(heard.size(), std::max(bytes, 0) / sizeof(Sample)),
                    tick);
        }
        request.leaving = true;
        zmq_send(socket, &request, header_bytes, 0);
        zmq_close(socket);
        zmq_ctx_term(context);
    }

    void receive(const Sample* heard, size_t count, size_t tick)
    {
        if (!rx_.active) {
            return;
        }
        if (overflow_every_ != 0 && tick % overflow_every_ == 0) {
            count = random_() % (count + 1);
            overflowed_ = true;
            ++overflows_;
        }
        if (rx_.queue.size() + count > ring_samples_) {
            count = 0;
            overflowed_ = true;
            ++overflows_;
        }
        rx_.queue.insert(rx_.queue.end(), heard, heard + count);
        changed_.notify_all();
    }

    void write_report() const
    {
        std::ofstream(report_path_)
            << R"({"bursts": )" << bursts_ << R"(, "short_writes": )" << short_writes_
            << R"(, "overflows": )" << overflows_ << R"(, "underflows": )" << underflows_
            << R"(, "cancelled": )" << cancelled_ << R"(, "queue": )" << queue_samples_
            << R"(, "rx_bandwidth": )" << rx_.bandwidth << R"(, "peak": )" << peak_
            << R"(, "tx_gain": )" << tx_.gain << R"(, "rx_gain": )" << rx_.gain
            << R"(, "tx_antenna": ")" << tx_.antenna << R"(", "rx_antenna": ")" << rx_.antenna
            << "\"}\n";
    }

    const std::string address_;
    const std::string report_path_;
    const std::string key_;
    const size_t overflow_every_;
    const size_t ring_samples_;
    size_t queue_samples_;
    const bool full_duplex_;
    const bool gives_status_;
    const bool honours_bursts_;
    const bool busy_;

    std::array<Direction, 2> ways_;
    Direction& tx_ = ways_[SOAPY_SDR_TX];
    Direction& rx_ = ways_[SOAPY_SDR_RX];
    size_t sent_ = 0;
    std::deque<size_t> burst_ends_; // counted like `sent_`
    std::deque<int> events_;
    bool inside_burst_ = false;
    bool overflowed_ = false;
    size_t bursts_ = 0;
    size_t short_writes_ = 0;
    size_t overflows_ = 0;
    size_t underflows_ = 0;
    size_t cancelled_ = 0; // samples that are not zero
    float peak_ = 0;
    std::minstd_rand random_;

    std::atomic<bool> closing_{false};
    std::mutex mutex_;
    std::condition_variable changed_;
    std::thread clock_;
};

const SoapySDR::Registry registration(
    "virtual", [](const Kwargs& args) { return SoapySDR::KwargsList(args.count("air"), args); },
    [](const Kwargs& args) -> SoapySDR::Device* { return new VirtualRadio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
