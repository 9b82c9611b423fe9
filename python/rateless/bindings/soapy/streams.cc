#include "streams.h"

#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Logger.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace gr::rateless::soapy {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr long read_timeout_us = 100'000;
constexpr long write_timeout_us = 500'000;
constexpr std::size_t largest_mtu = 1 << 22;
// At 1, some drivers' conversion to integers wraps round.
constexpr float full_scale = 0.999F;

float limit(float part)
{
    return std::clamp(part, -full_scale, full_scale);
}

} // namespace

ActiveStream::ActiveStream(Device device, int direction, const SoapySDR::Kwargs& options)
    : device_(std::move(device)),
      handle_(device_->setupStream(direction, SOAPY_SDR_CF32, {0}, options))
{
    try {
        mtu_ = std::clamp<std::size_t>(device_->getStreamMTU(handle_), 1, largest_mtu);
        if (const int error = device_->activateStream(handle_))
            throw std::runtime_error(SoapySDR::errToStr(error));
    } catch (...) {
        device_->closeStream(handle_);
        throw;
    }
}

ActiveStream::~ActiveStream()
{
    try {
        device_->deactivateStream(handle_);
        device_->closeStream(handle_);
    } catch (const std::exception& error) {
        SoapySDR::log(SOAPY_SDR_ERROR, error.what());
    }
}

void Inbox::put(const Sample* samples, std::size_t count)
{
    const std::lock_guard lock(mutex_);
    if (samples_.size() + count > capacity_) {
        samples_.clear();
        ++overflows_;
    }
    samples_.insert(samples_.end(), samples, samples + count);
    changed_.notify_one();
}

void Inbox::fail(const std::string& reason)
{
    const std::lock_guard lock(mutex_);
    failure_ = reason.empty() ? "unknown error" : reason;
    changed_.notify_one();
}

std::vector<Sample> Inbox::take(double seconds)
{
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, Seconds(seconds),
                      [this] { return !samples_.empty() || !failure_.empty(); });
    if (samples_.empty() && !failure_.empty())
        throw std::runtime_error(failure_);
    return std::exchange(samples_, {});
}

Input::Input(Device device, std::shared_ptr<Inbox> inbox, double timeout_s)
    : stream_(std::make_unique<ActiveStream>(std::move(device), SOAPY_SDR_RX, SoapySDR::Kwargs{})),
      inbox_(std::move(inbox)), thread_([this, timeout_s] {
          try {
              read(timeout_s);
          } catch (const std::exception& error) {
              inbox_->fail(error.what());
          }
      })
{
}

// A read would start a HackRF's receiver again, so the thread has to end first.
void Input::close()
{
    closing_ = true;
    if (thread_.joinable())
        thread_.join();
    stream_.reset();
}

void Input::read(double timeout_s)
{
    // With less than its whole buffer asked for, SoapyHackRF can time out and lose a part.
    std::vector<Sample> buffer(stream_->mtu());
    void* const buffers[] = {buffer.data()};
    double starved = 0;
    while (!closing_) {
        const auto began = Clock::now();
        int flags = 0;
        long long time_ns = 0;
        const int result = stream_->device().readStream(stream_->handle(), buffers, buffer.size(),
                                                        flags, time_ns, read_timeout_us);
        if (result > 0) {
            inbox_->put(buffer.data(), result);
            starved = 0;
            continue;
        }
        if (result == SOAPY_SDR_OVERFLOW)
            inbox_->note_overflow();
        else
            std::this_thread::sleep_until(began + std::chrono::milliseconds(1));
        // A computer that was suspended has not lost its radio.
        starved += std::min(Seconds(Clock::now() - began).count(), timeout_s / 4);
        if (starved > timeout_s)
            throw std::runtime_error(SoapySDR::errToStr(result == 0 ? SOAPY_SDR_TIMEOUT : result));
    }
}

Output::Output(Device device, const SoapySDR::Kwargs& options)
    : stream_(std::make_unique<ActiveStream>(std::move(device), SOAPY_SDR_TX, options)),
      limited_(stream_->mtu())
{
}

std::size_t Output::write(const Sample* samples, std::size_t count, bool ends_burst)
{
    const void* const buffers[] = {limited_.data()};
    std::size_t done = 0;
    while (done < count) {
        // Given a write that spans two buffers, SoapyHackRF 0.3.3 can take half and report none.
        const std::size_t offered = std::min(count - done, room());
        std::transform(samples + done, samples + done + offered, limited_.begin(),
                       [](Sample each) { return Sample(limit(each.real()), limit(each.imag())); });
        int flags = ends_burst && done + offered == count ? SOAPY_SDR_END_BURST : 0;
        const int result = stream_->device().writeStream(stream_->handle(), buffers, offered, flags,
                                                         0, write_timeout_us);
        if (result == 0 || result == SOAPY_SDR_TIMEOUT || result == SOAPY_SDR_UNDERFLOW ||
            result == SOAPY_SDR_TIME_ERROR)
            break;
        if (result < 0)
            throw std::runtime_error(SoapySDR::errToStr(result));
        done += result;
        written_ += result;
    }
    return done;
}

Output::Event Output::next_event()
{
    std::size_t channels = 0;
    int flags = 0;
    long long time_ns = 0;
    switch (stream_->device().readStreamStatus(stream_->handle(), channels, flags, time_ns, 0)) {
    case SOAPY_SDR_TIMEOUT:
        return Event::none;
    case SOAPY_SDR_NOT_SUPPORTED:
        return Event::unsupported;
    case SOAPY_SDR_UNDERFLOW:
        return Event::underflow;
    case 0:
        return (flags & SOAPY_SDR_END_BURST) != 0 ? Event::burst_left : Event::other;
    default:
        return Event::other;
    }
}

} // namespace gr::rateless::soapy
