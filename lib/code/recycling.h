// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::rateless {

void* take_buffer(std::size_t bytes);
void return_buffer(void* buffer, std::size_t bytes) noexcept;

/// Allocates on cache lines, and keeps a few megabytes of freed buffers for the next message.
/// malloc hands them back to the kernel, and faulting them in again took a sixth of the time.
template <typename T>
struct RecyclingAllocator {
    using value_type = T;
    RecyclingAllocator() = default;
    template <typename U>
    explicit RecyclingAllocator(const RecyclingAllocator<U>&)
    {
    }
    T* allocate(std::size_t count) { return static_cast<T*>(take_buffer(count * sizeof(T))); }
    void deallocate(T* values, std::size_t count) { return_buffer(values, count * sizeof(T)); }
    bool operator==(const RecyclingAllocator&) const { return true; }
    bool operator!=(const RecyclingAllocator&) const { return false; }
};

template <typename T>
using RecycledVector = std::vector<T, RecyclingAllocator<T>>;

/// The same for numbers that will all be written before they are read: new ones are not zeroed.
template <typename T>
struct UnzeroedAllocator : RecyclingAllocator<T> {
    template <typename U>
    struct rebind { // NOLINT(readability-identifier-naming): the standard's name
        using other = UnzeroedAllocator<U>;
    };
    void construct(T* /*place*/) {}
};

template <typename T>
using UnzeroedVector = std::vector<T, UnzeroedAllocator<T>>;

} // namespace gr::rateless
