// The air between emulated radios, in real time: each transmitter writes a mapped file.
//
// The environment sets it up:
//   EMULATED_RADIO=NAME   this radio; it writes NAME.air, and NAME.json when it is closed.
//                         It is unplugged once a file NAME.unplugged exists
//   EMULATED_KIND=KIND    hackrf or rtlsdr
//   EMULATED_PEER=NAME    the radio that it hears
//   EMULATED_NOISE=RMS    of each part of a sample, in counts of the converter
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <random>
#include <string>
#include <thread>
#include <vector>

namespace emulated {

using Sample = std::complex<float>;

inline std::string setting(const char* name, const char* otherwise = "")
{
    const char* value = std::getenv(name);
    return value != nullptr ? value : otherwise;
}

inline bool plugged_in()
{
    const std::string name = setting("EMULATED_RADIO");
    return !name.empty() && access((name + ".unplugged").c_str(), F_OK) != 0;
}

/// In seconds, and the same in every process.
inline double now()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

/// Sample n leaves at n / rate seconds. Those from `end` on are silence.
struct Transmission {
    static constexpr std::int64_t size = 1 << 23;
    std::atomic<double> rate;
    std::atomic<double> frequency;
    std::atomic<std::int64_t> end;
    std::array<std::array<std::int8_t, 2>, size> ring;

    std::array<std::int8_t, 2>& at(std::int64_t n) { return ring[n & (size - 1)]; }

    static Transmission& of(const std::string& name)
    {
        const int file = open((name + ".air").c_str(), O_RDWR | O_CREAT, 0600);
        void* memory = MAP_FAILED;
        if (file >= 0 && ftruncate(file, sizeof(Transmission)) == 0)
            memory =
                mmap(nullptr, sizeof(Transmission), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        if (memory == MAP_FAILED)
            std::abort();
        close(file);
        return *static_cast<Transmission*>(memory);
    }
};

/// A thread that keeps time, and can be stopped in its sleep.
class Clockwork
{
public:
    void start(std::function<void()> run)
    {
        stop();
        stopping_ = false;
        thread_ = std::thread(std::move(run));
    }

    void stop()
    {
        interrupt();
        if (thread_.joinable())
            thread_.join();
    }

    void interrupt()
    {
        const std::lock_guard lock(mutex_);
        stopping_ = true;
        changed_.notify_all();
    }

    /// False if the radio was stopped or unplugged first.
    bool sleep_until(double time)
    {
        std::unique_lock lock(mutex_);
        const std::chrono::duration<double> left(time - now());
        return !changed_.wait_for(lock, left, [this] { return stopping_; }) && plugged_in();
    }

    void rewind() { stopping_ = false; }

private:
    std::mutex mutex_;
    std::condition_variable changed_;
    bool stopping_ = false;
    std::thread thread_;
};

/// An 8-bit receiver, with noise, a DC spike and an oscillator that is 2 kHz off.
class Tuner
{
public:
    std::atomic<double> rate{2048000};
    std::atomic<double> frequency{100e6};

    /// Gives each buffer to `take` when its time has passed. Those that are not collected while
    /// `in_flight` more go by are lost without a word, as on USB.
    void run(Clockwork& clock, std::size_t samples, int in_flight, std::uint8_t zero,
             const std::function<void(std::uint8_t*)>& take)
    {
        std::vector<std::uint8_t> buffer(2 * samples);
        const double length = static_cast<double>(samples) / rate;
        for (double time = now(); clock.sleep_until(time + length); time += length) {
            time = std::max(time, now() - (in_flight + 1) * length);
            hear(time, buffer, zero);
            take(buffer.data());
        }
    }

private:
    void hear(double time, std::vector<std::uint8_t>& buffer, std::uint8_t zero)
    {
        const std::int64_t end = peer_.end;
        const double step = peer_.rate / rate;
        const double offset = peer_.frequency - frequency + 2e3;
        // Either end may be tuned off the signal, by less than half of its own rate.
        const bool audible = std::abs(offset) < std::max<double>(rate, peer_.rate) / 2 &&
                             time * peer_.rate < double(end);
        const auto first = static_cast<std::int64_t>(time * peer_.rate);
        const double lead = time * peer_.rate - double(first);
        std::complex<double> carrier = std::polar(1.0, 2 * M_PI * std::fmod(offset * time, 1.0));
        const std::complex<double> turn = std::polar(1.0, 2 * M_PI * offset / rate);
        const Sample* noise = &noise_[random_() % (noise_.size() - buffer.size() / 2)];
        for (std::size_t n = 0; n < buffer.size() / 2; ++n) {
            Sample sample = noise[n] + Sample(6, -4);
            if (audible) {
                sample += Sample(carrier) * between(first, lead + step * double(n), end);
                carrier *= turn;
            }
            buffer[2 * n] = count(sample.real()) + zero;
            buffer[2 * n + 1] = count(sample.imag()) + zero;
        }
    }

    static int count(float part) { return int(std::clamp(part + 128.5F, 0.F, 255.F)) - 128; }

    // Cubic interpolation.
    Sample between(std::int64_t first, double place, std::int64_t end)
    {
        const auto whole = static_cast<std::int64_t>(place);
        if (first + whole + 2 >= end)
            return {};
        const auto t = static_cast<float>(place - double(whole));
        const auto at = [&](int n) {
            const auto& parts = peer_.at(first + whole + n);
            return Sample(parts[0], parts[1]);
        };
        return (at(2) * (t + 1) - at(-1) * (t - 2)) * (t * (t - 1) / 6) +
               (at(0) * (t - 1) - at(1) * t) * ((t + 1) * (t - 2) / 2);
    }

    static std::vector<Sample> make_noise()
    {
        std::minstd_rand random;
        std::normal_distribution<float> part(0, std::stof(setting("EMULATED_NOISE", "4")));
        std::vector<Sample> noise(1 << 19);
        std::generate(noise.begin(), noise.end(),
                      [&] { return Sample(part(random), part(random)); });
        return noise;
    }

    Transmission& peer_ = Transmission::of(setting("EMULATED_PEER", "nobody"));
    std::vector<Sample> noise_ = make_noise();
    std::minstd_rand random_;
};

} // namespace emulated
