// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rateless/burst_demodulator.h>
#include <gnuradio/rateless/burst_modulator.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;
using gr::rateless::burst_demodulator;
using gr::rateless::burst_modulator;

PYBIND11_MODULE(_modem, module)
{
    py::module::import("gnuradio.gr");

    py::class_<burst_modulator, gr::block, gr::basic_block, burst_modulator::sptr>(
        module, "burst_modulator", "Put the link's packets and its feedback on the air as bursts.")
        .def(py::init(&burst_modulator::make), py::arg("link_id") = 0,
             py::arg("max_symbols") = 65536, py::arg("feedback_interval") = 0.01)
        .def_readonly_static("occupied_fraction", &burst_modulator::occupied_fraction)
        .def_readonly_static("rms", &burst_modulator::rms);

    py::class_<burst_demodulator, gr::block, gr::basic_block, burst_demodulator::sptr>(
        module, "burst_demodulator", "Find one link's bursts and recover its packets and feedback.")
        .def(py::init(&burst_demodulator::make), py::arg("link_id") = 0);
}
