#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace gr::rateless::lte {

/// While this lives, the thread rounds denormal results to zero. Unlikely trellis states underflow
/// as a matter of course, and many CPUs take a hundred cycles over each denormal.
class FlushDenormals
{
public:
    FlushDenormals() : d_saved(control()) { set_control(d_saved | flush_bit); }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;
    FlushDenormals(FlushDenormals&&) = delete;
    FlushDenormals& operator=(FlushDenormals&&) = delete;
    ~FlushDenormals() { set_control(d_saved); }

private:
#if defined(__x86_64__)
    static constexpr std::uint64_t flush_bit = _MM_FLUSH_ZERO_ON;
    static std::uint64_t control()
    {
        return _mm_getcsr();
    }
    static void set_control(std::uint64_t value)
    {
        _mm_setcsr(value);
    }
#elif defined(__aarch64__)
    static constexpr std::uint64_t flush_bit = 1 << 24;
    static std::uint64_t control()
    {
        std::uint64_t value = 0;
        asm volatile("mrs %0, fpcr" : "=r"(value));
        return value;
    }
    static void set_control(std::uint64_t value)
    {
        asm volatile("msr fpcr, %0" : : "r"(value));
    }
#else
    static constexpr std::uint64_t flush_bit = 0;
    static std::uint64_t control()
    {
        return 0;
    }
    static void set_control(std::uint64_t /*value*/) {}
#endif

    std::uint64_t d_saved;
};

} // namespace gr::rateless::lte
