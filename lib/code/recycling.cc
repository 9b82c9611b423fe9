// SPDX-License-Identifier: GPL-3.0-or-later
#include "recycling.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <new>

#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace gr::rateless {

namespace {

constexpr std::align_val_t alignment{64};
// For one thread, and for all of them.
constexpr std::size_t most_bytes = 8 << 20;
constexpr std::size_t most_bytes_in_all = 48 << 20;
std::atomic<std::size_t> thread_count = 0;

/// Each thread has its own heap, which keeps the most that it ever held. With many threads that
/// adds up, so then free pages go back to the system now and again.
void release(void* buffer, [[maybe_unused]] std::size_t bytes)
{
    ::operator delete(buffer, alignment);
#if defined(__GLIBC__)
    constexpr std::size_t few_threads = 4;
    constexpr std::size_t period_bytes = 48 << 20;
    static std::atomic<std::size_t> released = 0;
    if (thread_count > few_threads &&
        released.fetch_add(bytes) % period_bytes + bytes >= period_bytes)
        malloc_trim(0);
#endif
}

/// One thread's spare buffers, oldest first. They stay with the thread, and so with its cache.
class Spares
{
public:
    Spares() { ++thread_count; }
    Spares(const Spares&) = delete;
    Spares& operator=(const Spares&) = delete;
    ~Spares()
    {
        while (d_count > 0)
            ::operator delete(remove(0), alignment);
        --thread_count;
        is_gone = true;
    }

    void* take(std::size_t bytes)
    {
        for (std::size_t i = d_count; i-- > 0;)
            if (d_spares[i].bytes == bytes)
                return remove(i);
        return nullptr;
    }

    void keep(void* buffer, std::size_t bytes)
    {
        d_spares[d_count++] = {buffer, bytes};
        d_bytes += bytes;
        const std::size_t limit = std::min(most_bytes, most_bytes_in_all / thread_count);
        while (d_count == d_spares.size() || d_bytes > limit) {
            const std::size_t oldest = d_spares[0].bytes;
            release(remove(0), oldest);
        }
    }

    /// A static Decoder outlives its thread's spares.
    static thread_local inline bool is_gone = false;

private:
    struct Spare {
        void* buffer;
        std::size_t bytes;
    };

    void* remove(std::size_t index)
    {
        const Spare spare = d_spares[index];
        std::copy(&d_spares[index] + 1, d_spares.data() + d_count--, &d_spares[index]);
        d_bytes -= spare.bytes;
        return spare.buffer;
    }

    std::array<Spare, 96> d_spares{};
    std::size_t d_count = 0;
    std::size_t d_bytes = 0;
};

Spares* spares()
{
    if (Spares::is_gone)
        return nullptr;
    thread_local Spares own;
    return &own;
}

} // namespace

void* take_buffer(std::size_t bytes)
{
    void* buffer = spares() ? spares()->take(bytes) : nullptr;
    return buffer ? buffer : ::operator new(bytes, alignment);
}

void return_buffer(void* buffer, std::size_t bytes) noexcept
{
    if (spares())
        spares()->keep(buffer, bytes);
    else
        ::operator delete(buffer, alignment);
}

} // namespace gr::rateless
