// SPDX-License-Identifier: GPL-3.0-or-later
// The compiled half of Code, Encoder and Decoder. Their Python classes check types first.
#include <gnuradio/rateless/decoder.h>
#include <gnuradio/rateless/encoder.h>

#include "arrays.h"
#include "code/framing.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>

namespace py = pybind11;
using namespace gr::rateless;

namespace {

using Symbols = py::array_t<Symbol, py::array::c_style | py::array::forcecast>;
using Reals = py::array_t<float, py::array::c_style | py::array::forcecast>;
using Bytes = std::vector<std::uint8_t>;

py::bytes to_bytes(const Bytes& bytes)
{
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

std::optional<Weights> to_weights(const std::optional<Symbols>& array)
{
    if (!array)
        return std::nullopt;
    return Weights(array->data(), array->data() + array->size());
}

template <typename Array>
auto one_a_sample(const std::optional<Array>& values, const Symbols& samples, const char* name)
{
    if (values && values->size() != samples.size())
        throw py::value_error(std::string(name) + " must be one number, or one for each of the " +
                              std::to_string(samples.size()) + " samples, not " +
                              std::to_string(values->size()));
    return values ? values->data() : nullptr;
}

/// Calls run without the GIL, so a lock keeps two Python threads out of one decoder.
class LockedDecoder
{
public:
    LockedDecoder(std::shared_ptr<const Code> code, const DecoderOptions& options)
        : d_decoder(std::move(code), options)
    {
    }

    template <typename Call>
    auto with(Call call)
    {
        const py::gil_scoped_release release;
        const std::lock_guard lock(d_mutex);
        return std::invoke(call, d_decoder);
    }

    /// For calls so short that handing over the GIL would cost more than they do.
    template <auto Getter>
    auto peek()
    {
        if (const std::unique_lock lock(d_mutex, std::try_to_lock); lock)
            return std::invoke(Getter, d_decoder);
        return with(Getter);
    }

private:
    Decoder d_decoder;
    std::mutex d_mutex;
};

void bind_code(py::module_& module)
{
    module.def("capacity", &framing::capacity);
    module.def("block_sizes", &lte::block_sizes);
    py::class_<Code, std::shared_ptr<Code>>(module, "Code")
        .def(py::init([](const Symbols& gains, int layers, int folds, int bits, bool dithered,
                         int extra_parity, int parts) {
            return std::make_shared<Code>(
                Code::Shape{layers, folds, bits, dithered, extra_parity, parts},
                Weights(gains.data(), gains.data() + gains.size()));
        }))
        .def_readonly_static("max_layers", &Code::max_layers)
        .def_readonly_static("max_folds", &Code::max_folds)
        .def_readonly_static("max_columns", &Code::max_columns)
        .def_readonly_static("max_rows", &Code::max_rows)
        .def_readonly_static("max_extra_parity", &Code::max_extra_parity)
        .def_readonly_static("max_parts", &Code::max_parts)
        .def_property_readonly("payload_bytes", &Code::payload_bytes)
        .def_property_readonly("block_symbols", &Code::block_symbols)
        .def_property_readonly("parts_per_block", &Code::parts_per_block)
        .def_property_readonly("usable_columns", &Code::usable_columns)
        .def_property_readonly("required_sinr", &Code::required_sinr)
        .def("row",
             [](const Code& code, std::uint64_t index) { return to_array(code.row(index)); });
}

void bind_encoder(py::module_& module)
{
    py::class_<Encoder>(module, "Encoder")
        .def(py::init([](const std::shared_ptr<Code>& code, const std::string& payload) {
            const py::gil_scoped_release release;
            return Encoder(code, reinterpret_cast<const std::uint8_t*>(payload.data()),
                           payload.size());
        }))
        .def_static("from_codewords",
                    [](const std::shared_ptr<Code>& code, const std::string& bytes) {
                        const py::gil_scoped_release release;
                        return Encoder::from_codewords(code, Bytes(bytes.begin(), bytes.end()));
                    })
        .def("codewords", [](const Encoder& encoder) { return to_array(encoder.codewords()); })
        .def("block",
             [](const Encoder& encoder, std::uint64_t index, const std::optional<Symbols>& row) {
                 const auto weights = to_weights(row);
                 auto block = flat_array<Symbol>(encoder.code().block_symbols());
                 Symbol* out = block.mutable_data();
                 {
                     const py::gil_scoped_release release;
                     encoder.block(index, out, weights ? &*weights : nullptr);
                 }
                 return block;
             });
}

void bind_decoder(py::module_& module)
{
    py::enum_<Combining>(module, "Combining")
        .value("mmse", Combining::mmse)
        .value("mrc", Combining::mrc)
        .value("independent", Combining::independent);

    py::class_<LockedDecoder>(module, "Decoder")
        .def(py::init([](const std::shared_ptr<Code>& code, std::optional<Combining> combining,
                         bool fast, int iterations, bool soft) {
            const auto mode = fast ? lte::Mode::fast : lte::Mode::accurate;
            return std::make_unique<LockedDecoder>(
                code, DecoderOptions{combining, mode, iterations, soft});
        }))
        .def("add",
             [](LockedDecoder& self, std::uint64_t index, const Symbols& samples,
                std::complex<double> gain, double noise_var, std::size_t offset,
                const std::optional<Symbols>& row, const std::optional<Symbols>& gains,
                const std::optional<Reals>& noise_vars) {
                 const auto weights = to_weights(row);
                 const auto size = static_cast<std::size_t>(samples.size());
                 const ReceivedBlock block{index,
                                           samples.data(),
                                           size,
                                           offset,
                                           gain,
                                           noise_var,
                                           weights ? &*weights : nullptr,
                                           one_a_sample(gains, samples, "gain"),
                                           one_a_sample(noise_vars, samples, "noise_var")};
                 self.with([&](Decoder& decoder) { decoder.add(block); });
             })
        .def("decode",
             [](LockedDecoder& self) -> py::object {
                 if (const auto payload = self.with(&Decoder::decode))
                     return to_bytes(*payload);
                 return py::none();
             })
        .def("guess", [](LockedDecoder& self) { return to_bytes(self.with(&Decoder::guess)); })
        .def("layer_sinr",
             [](LockedDecoder& self) { return to_array(self.with(&Decoder::layer_sinr)); })
        .def("progress", &LockedDecoder::peek<&Decoder::progress>)
        .def("layers_decoded", &LockedDecoder::peek<&Decoder::layers_decoded>)
        .def("memory_bytes", &LockedDecoder::peek<&Decoder::memory_bytes>)
        .def("attempts", &LockedDecoder::peek<&Decoder::attempts>)
        .def("iterations", &LockedDecoder::peek<&Decoder::iterations>);
}

} // namespace

PYBIND11_MODULE(_code, module)
{
    bind_code(module);
    bind_encoder(module);
    bind_decoder(module);
}
