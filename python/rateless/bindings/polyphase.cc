#include "radio/polyphase.h"
#include "arrays.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;
using gr::rateless::radio::Polyphase;
using Samples = py::array_t<Polyphase::Sample, py::array::c_style | py::array::forcecast>;

PYBIND11_MODULE(_polyphase, module)
{
    py::class_<Polyphase>(module, "Polyphase")
        .def(py::init<std::int64_t, std::int64_t, double>())
        .def("__call__",
             [](Polyphase& self, const Samples& samples) {
                 std::vector<Polyphase::Sample> result;
                 {
                     const py::gil_scoped_release unlocked;
                     result = self.process(samples.data(), samples.size());
                 }
                 return gr::rateless::to_array(result);
             })
        .def("reset", &Polyphase::reset)
        .def_property_readonly("memory", &Polyphase::memory);
}
