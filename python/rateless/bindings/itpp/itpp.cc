// IT++'s turbo codec, set up as LTE's, with our layout and sign of soft values.
#include "../arrays.h"

#include <itpp/comm/turbo.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;

namespace {

using Bits = py::array_t<std::uint8_t, py::array::c_style>;
using Llrs = py::array_t<float, py::array::c_style>;

class Codec
{
public:
    Codec(int block_size, int iterations, const std::string& metric, double extrinsic_scale)
        : d_block_size(block_size), d_received(3 * (block_size + 4))
    {
        const itpp::ivec generators("013 015");
        d_codec.set_parameters(generators, generators, 4,
                               itpp::lte_turbo_interleaver_sequence(block_size), iterations, metric,
                               extrinsic_scale, false);
        d_codec.set_scaling_factor(1);
    }

    Bits encode(const Bits& bits)
    {
        require_size(bits, d_block_size);
        itpp::bvec input(d_block_size);
        std::copy_n(bits.data(), d_block_size, input._data());
        itpp::bvec output;
        d_codec.encode(input, output);
        Bits streams({3, d_block_size + 4});
        for (int i = 0; i < output.size(); ++i) {
            streams.mutable_data()[position(i)] = output[i].value();
        }
        return streams;
    }

    Bits decode(const Llrs& llr)
    {
        require_size(llr, d_received.size());
        for (int i = 0; i < d_received.size(); ++i) {
            d_received[i] = -llr.data()[position(i)];
        }
        itpp::bvec decided;
        d_codec.decode(d_received, decided);
        Bits bits = gr::rateless::flat_array<std::uint8_t>(d_block_size);
        std::uint8_t* out = bits.mutable_data();
        for (int i = 0; i < d_block_size; ++i) {
            out[i] = decided[i].value();
        }
        return bits;
    }

private:
    static void require_size(const py::array& array, int size)
    {
        if (array.size() != size) {
            throw py::value_error("expected " + std::to_string(size) + " values");
        }
    }

    /// IT++ takes a bit from each stream in turn.
    int position(int i) const { return i % 3 * (d_block_size + 4) + i / 3; }

    int d_block_size;
    itpp::vec d_received;
    itpp::Turbo_Codec d_codec;
};

} // namespace

PYBIND11_MODULE(_itpp, module)
{
    py::class_<Codec>(module, "Codec")
        .def(py::init<int, int, const std::string&, double>())
        .def("encode", &Codec::encode)
        .def("decode", &Codec::decode);
}
