// A Soapy device's two streams. They move samples without Python, whose lock can be held for
// longer than a radio's buffer lasts. When to start and stop them is decided in Python.
#pragma once

#include <SoapySDR/Device.hpp>

#include <atomic>
#include <complex>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::rateless::soapy {

using Sample = std::complex<float>;
using Device = std::shared_ptr<SoapySDR::Device>;

/// Channel 0 as complex floats, active for as long as this lives.
class ActiveStream
{
public:
    ActiveStream(Device device, int direction, const SoapySDR::Kwargs& options);
    ActiveStream(const ActiveStream&) = delete;
    ActiveStream& operator=(const ActiveStream&) = delete;
    ~ActiveStream();

    SoapySDR::Device& device() const { return *device_; }
    SoapySDR::Stream* handle() const { return handle_; }
    std::size_t mtu() const { return mtu_; }

private:
    Device device_;
    SoapySDR::Stream* handle_;
    std::size_t mtu_ = 0;
};

/// Where received samples wait. It outlives the streams that fill it.
class Inbox
{
public:
    explicit Inbox(std::size_t capacity) : capacity_(capacity) {}

    void put(const Sample* samples, std::size_t count);
    void note_overflow() { ++overflows_; }
    void fail(const std::string& reason);

    /// All that is waiting, or nothing after `seconds`. Throws once the stream has failed.
    std::vector<Sample> take(double seconds);
    std::size_t overflows() const { return overflows_; }

private:
    const std::size_t capacity_;
    std::mutex mutex_;
    std::condition_variable changed_;
    std::vector<Sample> samples_;
    std::string failure_;
    std::atomic<std::size_t> overflows_{0};
};

/// Reads into an inbox from its own thread, and fails after `timeout_s` seconds without a sample.
class Input
{
public:
    Input(Device device, std::shared_ptr<Inbox> inbox, double timeout_s);
    Input(const Input&) = delete;
    Input& operator=(const Input&) = delete;
    ~Input() { close(); }

    void close();

private:
    void read(double timeout_s);

    std::unique_ptr<ActiveStream> stream_;
    std::shared_ptr<Inbox> inbox_;
    std::atomic<bool> closing_{false};
    std::thread thread_;
};

class Output
{
public:
    enum class Event { none, unsupported, underflow, burst_left, other };

    Output(Device device, const SoapySDR::Kwargs& options);

    /// How many samples the driver took before it timed out. Any other error throws.
    std::size_t write(const Sample* samples, std::size_t count, bool ends_burst);
    Event next_event();
    /// Samples that would fill the driver's current buffer.
    std::size_t room() const { return stream_->mtu() - written_ % stream_->mtu(); }
    std::size_t mtu() const { return stream_->mtu(); }
    void close() { stream_.reset(); }

private:
    std::unique_ptr<ActiveStream> stream_;
    std::vector<Sample> limited_;
    std::size_t written_ = 0;
};

} // namespace gr::rateless::soapy
