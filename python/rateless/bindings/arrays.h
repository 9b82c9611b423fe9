// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/numpy.h>

#include <memory>
#include <vector>

namespace gr::rateless {

/// An array of one dimension. It is a copy of `values`, or a view if they have an `owner`.
///
/// Never make an array from a bare count. Before 2.12, pybind11 then takes the stride from a field
/// that NumPy 2 has moved, and every element is the first one.
template <typename T>
pybind11::array_t<T> flat_array(std::size_t size, const T* values = nullptr,
                                pybind11::handle owner = {})
{
    return pybind11::array_t<T>({size}, {sizeof(T)}, values, owner);
}

template <typename T>
pybind11::array_t<T> to_array(const std::vector<T>& values)
{
    return flat_array(values.size(), values.data());
}

/// Without a copy.
template <typename T>
pybind11::array_t<T> into_array(std::vector<T>&& values)
{
    auto owned = std::make_unique<std::vector<T>>(std::move(values));
    const pybind11::capsule owner(owned.get(),
                                  [](void* each) { delete static_cast<std::vector<T>*>(each); });
    const std::vector<T>* kept = owned.release();
    return flat_array(kept->size(), kept->data(), owner);
}

} // namespace gr::rateless
