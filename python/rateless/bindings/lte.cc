#include <gnuradio/rateless/lte/decoder.h>
#include <gnuradio/rateless/lte/encoder.h>
#include <gnuradio/rateless/lte/rate_matching.h>
#include <gnuradio/rateless/lte/segmentation.h>

#include "arrays.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <map>
#include <optional>

namespace py = pybind11;
namespace lte = gr::rateless::lte;
using gr::rateless::to_array;

// Each function works along the last axes of its arrays. Any axes before those are a batch.
namespace {

using Shape = std::vector<py::ssize_t>;
using Bits = py::array_t<std::uint8_t, py::array::c_style>;
using Llrs = py::array_t<float, py::array::c_style>;

/// An array's shape with its last `dropped` axes replaced.
Shape reshaped(const py::array& array, int dropped, std::initializer_list<py::ssize_t> added = {})
{
    Shape shape;
    shape.reserve(array.ndim() + added.size());
    shape.assign(array.shape(), array.shape() + array.ndim() - dropped);
    shape.insert(shape.end(), added);
    return shape;
}

py::ssize_t batch_size(const py::array& array, int item_axes)
{
    py::ssize_t size = 1;
    for (int axis = 0; axis < array.ndim() - item_axes; ++axis) {
        size *= array.shape(axis);
    }
    return size;
}

py::ssize_t last_axis(const py::array& array)
{
    if (array.ndim() == 0) {
        throw py::value_error("expected an array, not a single number");
    }
    return array.shape(array.ndim() - 1);
}

int codeword_block_size(const py::array& streams)
{
    if (streams.ndim() < 2 || streams.shape(streams.ndim() - 2) != lte::stream_count) {
        throw py::value_error("a codeword has shape (3, K + 4), not " +
                              std::string(py::str(streams.attr("shape"))));
    }
    const py::ssize_t block_size = last_axis(streams) - lte::tail_length;
    lte::check_block_size(block_size);
    return static_cast<int>(block_size);
}

const std::uint8_t* checked_bits(const Bits& bits)
{
    const std::uint8_t* data = bits.data();
    const py::ssize_t size = bits.size();
    std::uint8_t seen = 0;
#pragma GCC unroll 8
    for (py::ssize_t i = 0; i < size; ++i) {
        seen |= data[i];
    }
    if (seen > 1) {
        throw py::value_error("bits must be 0 or 1; use numpy.unpackbits on packed bytes");
    }
    return data;
}

lte::TurboDecoder& thread_decoder(const std::optional<std::string>& simd)
{
    static const std::string default_path = lte::default_simd_path();
    thread_local std::map<std::string, lte::TurboDecoder> decoders;
    const std::string& path = simd ? *simd : default_path;
    return decoders.try_emplace(path, path).first->second;
}

Bits encode(const Bits& bits)
{
    lte::check_block_size(last_axis(bits));
    const int size = static_cast<int>(last_axis(bits));
    const std::uint8_t* in = checked_bits(bits);
    Bits streams(reshaped(bits, 1, {lte::stream_count, lte::stream_length(size)}));
    std::uint8_t* out = streams.mutable_data();
    const py::ssize_t count = batch_size(bits, 1);
    const py::gil_scoped_release release;
    for (py::ssize_t i = 0; i < count; ++i) {
        lte::encode(size, in + i * size, out + i * lte::codeword_length(size));
    }
    return streams;
}

/// Where decode() writes what it is asked for beyond the bits.
struct Extras {
    std::int32_t* iterations = nullptr;
    bool* passed = nullptr;
    float* soft = nullptr;
};

Bits decode_into(const Llrs& llr, const lte::DecodeOptions& options,
                 const std::optional<std::string>& simd, Extras extras)
{
    const int size = codeword_block_size(llr);
    const py::ssize_t length = lte::codeword_length(size);
    lte::TurboDecoder& decoder = thread_decoder(simd);
    Bits bits(reshaped(llr, 2, {size}));
    std::uint8_t* out = bits.mutable_data();
    const float* in = llr.data();
    const py::ssize_t count = batch_size(llr, 2);
    const py::gil_scoped_release release;
    for (py::ssize_t i = 0; i < count; ++i) {
        const lte::DecodeResult result = decoder.decode(size, in + i * length, options);
        decoder.bits(out + i * size);
        if (extras.iterations != nullptr) {
            extras.iterations[i] = result.iterations;
            extras.passed[i] = result.stopped;
        }
        if (extras.soft != nullptr) {
            decoder.soft_output(extras.soft + i * length);
        }
    }
    return bits;
}

lte::DecodeOptions options_for(int iterations, lte::Mode mode, std::optional<lte::Crc> crc)
{
    return {iterations, mode, false, crc ? lte::stop_on_crc(*crc) : nullptr};
}

Bits decode(const Llrs& llr, int iterations, lte::Mode mode, std::optional<lte::Crc> crc,
            const std::optional<std::string>& simd)
{
    return decode_into(llr, options_for(iterations, mode, crc), simd, {});
}

py::tuple decode_detailed(const Llrs& llr, int iterations, lte::Mode mode,
                          std::optional<lte::Crc> crc, const std::optional<std::string>& simd,
                          bool soft_output)
{
    codeword_block_size(llr);
    py::array_t<std::int32_t> counts(reshaped(llr, 2));
    py::array_t<bool> passed(reshaped(llr, 2));
    std::optional<Llrs> soft;
    if (soft_output) {
        soft.emplace(reshaped(llr, 0));
    }
    const Extras extras{counts.mutable_data(), passed.mutable_data(),
                        soft ? soft->mutable_data() : nullptr};
    const Bits bits = decode_into(llr, options_for(iterations, mode, crc), simd, extras);
    return py::make_tuple(bits, counts, passed, soft);
}

py::array_t<std::uint32_t> crc(const Bits& bits, lte::Crc kind)
{
    const py::ssize_t length = last_axis(bits);
    const std::uint8_t* in = checked_bits(bits);
    py::array_t<std::uint32_t> parities(reshaped(bits, 1));
    std::uint32_t* out = parities.mutable_data();
    const py::ssize_t count = parities.size();
    const py::gil_scoped_release release;
    for (py::ssize_t i = 0; i < count; ++i) {
        out[i] = lte::crc(kind, in + i * length, length);
    }
    return parities;
}

void require_block_size(const lte::RateMatcher& matcher, const py::array& streams)
{
    if (codeword_block_size(streams) != matcher.block_size()) {
        throw py::value_error("the codeword is not of block size " +
                              std::to_string(matcher.block_size()));
    }
}

Bits match(const lte::RateMatcher& matcher, const Bits& streams, py::ssize_t length, int rv)
{
    require_block_size(matcher, streams);
    const std::uint8_t* in = checked_bits(streams);
    Bits matched(reshaped(streams, 2, {length}));
    std::uint8_t* out = matched.mutable_data();
    const py::ssize_t count = batch_size(streams, 2);
    const py::gil_scoped_release release;
    for (py::ssize_t i = 0; i < count; ++i) {
        matcher.match(in + i * lte::codeword_length(matcher.block_size()), rv, out + i * length,
                      length);
    }
    return matched;
}

void accumulate(const lte::RateMatcher& matcher, const Llrs& llr, int rv, Llrs& streams)
{
    require_block_size(matcher, streams);
    const py::ssize_t length = last_axis(llr);
    if (reshaped(llr, 1) != reshaped(streams, 2)) {
        throw py::value_error("the LLRs and the codewords differ in their batch axes");
    }
    const float* in = llr.data();
    float* out = streams.mutable_data();
    const py::ssize_t count = batch_size(llr, 1);
    const py::gil_scoped_release release;
    for (py::ssize_t i = 0; i < count; ++i) {
        matcher.accumulate(in + i * length, length, rv,
                           out + i * lte::codeword_length(matcher.block_size()));
    }
}

py::list segment(const Bits& bits)
{
    py::list blocks;
    for (const auto& block : lte::segment(checked_bits(bits), bits.size())) {
        blocks.append(to_array(block));
    }
    return blocks;
}

py::array desegment(const std::vector<Bits>& arrays, std::int64_t bit_count)
{
    lte::CodeBlocks blocks;
    for (const Bits& array : arrays) {
        const std::uint8_t* bits = checked_bits(array);
        blocks.emplace_back(bits, bits + array.size());
    }
    return to_array(lte::desegment(blocks, bit_count));
}

} // namespace

PYBIND11_MODULE(_lte, module)
{
    py::enum_<lte::Mode>(module, "Mode")
        .value("fast", lte::Mode::fast)
        .value("accurate", lte::Mode::accurate);
    py::enum_<lte::Crc>(module, "Crc")
        .value("crc24a", lte::Crc::crc24a)
        .value("crc24b", lte::Crc::crc24b);
    py::class_<lte::RateMatcher>(module, "RateMatcher")
        .def(py::init<int, int, int>())
        .def("match", match)
        .def("accumulate", accumulate, py::arg("llr"), py::arg("rv"), py::arg("to").noconvert());

    module.attr("MAX_ITERATIONS") = lte::max_iterations;
    module.def("block_sizes", lte::block_sizes);
    module.def("check_block_size", lte::check_block_size);
    module.def("interleaver", [](int size) { return to_array(lte::interleaver(size)); });
    module.def("simd_paths", lte::simd_paths);
    module.def("default_simd_path", lte::default_simd_path);
    module.def("encode", encode);
    module.def("decode", decode);
    module.def("decode_detailed", decode_detailed);
    module.def("crc", crc);
    module.def("segment", segment);
    module.def("desegment", desegment);
    module.def("segmentation", [](std::int64_t bit_count) {
        const lte::Segmentation plan = lte::segmentation(bit_count);
        return py::make_tuple(plan.block_sizes, plan.filler_bits);
    });
}
