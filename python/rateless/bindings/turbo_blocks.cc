#include <gnuradio/rateless/turbo_blocks.h>
#include <gnuradio/rateless/turbo_fec.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::rateless;

namespace {

template <typename Block>
using BlockClass = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

} // namespace

PYBIND11_MODULE(_turbo_blocks, module)
{
    py::module::import("gnuradio.gr");
    py::module::import("gnuradio.rateless._lte");

    py::class_<TurboFormat>(module, "TurboFormat")
        .def(py::init<int, std::optional<lte::Crc>, bool, int, int>());

    BlockClass<turbo_encoder>(module, "turbo_encoder")
        .def(py::init(&turbo_encoder::make))
        .def("malformed_count", &turbo_encoder::malformed_count);

    BlockClass<turbo_decoder>(module, "turbo_decoder")
        .def(py::init(&turbo_decoder::make))
        .def("_set_iterations", &turbo_decoder::set_iterations)
        .def("_set_mode", &turbo_decoder::set_mode)
        .def("malformed_count", &turbo_decoder::malformed_count);

    // gnuradio.fec binds the types that these return, and is slow to import.
    module.def("fec_encoder", [](int block_size) {
        py::module::import("gnuradio.fec");
        return make_turbo_fec_encoder(block_size);
    });
    module.def("fec_decoder",
               [](int size, int iterations, lte::Mode mode, std::optional<lte::Crc> crc) {
                   py::module::import("gnuradio.fec");
                   return make_turbo_fec_decoder(size, iterations, mode, crc);
               });
}
