#include <gnuradio/rateless/zero_fill.h>

#include <pybind11/pybind11.h>

namespace py = pybind11;
using gr::rateless::zero_fill;

PYBIND11_MODULE(_zero_fill, module)
{
    py::module::import("gnuradio.gr"); // registers the base classes
    py::class_<zero_fill, gr::block, gr::basic_block, zero_fill::sptr>(
        module, "zero_fill",
        "Fills the gaps between bursts with zeros, and sends tail_samples more at the end.")
        .def(py::init(&zero_fill::make), py::arg("tail_samples") = 1U << 18U);
}
