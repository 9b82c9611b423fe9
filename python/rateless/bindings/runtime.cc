// What GNU Radio's own bindings lack, or do one Python integer at a time.
#include <gnuradio/basic_block.h>
#include <pybind11/pybind11.h>

#include <string_view>

namespace py = pybind11;

PYBIND11_MODULE(_runtime, module)
{
    py::module::import("gnuradio.gr");

    module.def("to_u8vector", [](const py::bytes& data) {
        const std::string_view view = data;
        return pmt::init_u8vector(view.size(), reinterpret_cast<const uint8_t*>(view.data()));
    });
    module.def("from_u8vector", [](const pmt::pmt_t& vector) {
        size_t size = 0;
        const uint8_t* data = pmt::u8vector_elements(vector, size);
        return py::bytes(reinterpret_cast<const char*>(data), size);
    });
    module.def("owner_count",
               [](gr::basic_block& block) { return block.weak_from_this().use_count(); });
}
