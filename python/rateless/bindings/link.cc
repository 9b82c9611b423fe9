// SPDX-License-Identifier: GPL-3.0-or-later
// The link's work for each packet. _link.pyi describes it.
#include "arrays.h"
#include "link/burst_plan.h"
#include "link/bursts.h"
#include "link/packet_stream.h"
#include "link/part_ledger.h"
#include "link/sample_input.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::rateless;
using namespace gr::rateless::link;
using namespace py::literals;

namespace {

using Symbols = py::array_t<Symbol, py::array::c_style | py::array::forcecast>;
using Unlocked = py::call_guard<py::gil_scoped_release>;
using Fields = std::array<std::uint32_t, 9>;

modem::Packet to_header(const Fields& f, std::size_t length = 0)
{
    return {f[0], f[1], f[2], f[3], f[4],
            f[5], f[6], f[7], f[8], static_cast<std::uint32_t>(length)};
}

/// The Python class Header, which the module is given once it exists.
py::handle header_class;

py::object header_of(const LoadedPacket& packet)
{
    const modem::Packet& h = packet.header;
    return header_class(h.fingerprint, h.session, h.sequence, h.oldest, h.message, h.variant,
                        h.index, h.offset, h.last);
}

py::object to_bytes(const std::optional<std::vector<std::uint8_t>>& bytes)
{
    if (!bytes)
        return py::none();
    return py::bytes(reinterpret_cast<const char*>(bytes->data()), bytes->size());
}

void bind_packet(py::module_& module)
{
    module.def("set_header_class", [](py::object type) { header_class = type.release(); });
    py::class_<LoadedPacket>(module, "Packet")
        .def(py::init([](const Fields& header, const Symbols& y, std::complex<double> gain,
                         std::optional<double> noise_var, std::optional<Weights> weights,
                         std::vector<float> gains) {
                 if (y.size() == 0 || (!gains.empty() && gains.size() != py::len(y)))
                     throw std::invalid_argument("a packet needs symbols, and a gain for each");
                 return LoadedPacket{to_header(header, y.size()),
                                     {y.data(), y.data() + y.size()},
                                     gain,
                                     noise_var,
                                     std::move(gains),
                                     std::move(weights)};
             }),
             "header"_a, "symbols"_a, "gain"_a = 1.0, "noise_var"_a = py::none(),
             "weights"_a = py::none(), "gains"_a = py::tuple())
        .def_property_readonly("header", &header_of)
        .def_property_readonly("symbols", [](const LoadedPacket& p) { return to_array(p.symbols); })
        .def_property_readonly("gains", [](const LoadedPacket& p) { return to_array(p.gains); })
        .def_readonly("gain", &LoadedPacket::gain)
        .def_readonly("noise_var", &LoadedPacket::noise_var)
        .def_readonly("weights", &LoadedPacket::weights);
}

void bind_run(py::module_& module)
{
    py::class_<Run>(module, "Run")
        .def("__len__", [](const Run& run) { return run.packets.size(); })
        .def("packets", [](const Run& run) { return run.packets; })
        .def_property_readonly("header", [](const Run& run) { return header_of(run.packets[0]); })
        .def_property_readonly("last_sequence",
                               [](const Run& run) { return run.packets.back().header.sequence; })
        .def_property_readonly("symbols", &Run::symbols)
        .def_property_readonly("advice", [](const Run& run) { return run.packets[0].advice; })
        .def_property_readonly("has_noise_var",
                               [](const Run& run) { return run.packets[0].noise_var.has_value(); })
        .def("powers", &Run::powers)
        .def("set_noise_var", [](Run& run, double noise_var) {
            for (LoadedPacket& packet : run.packets)
                packet.noise_var = noise_var;
        });
    module.def("gather", [](std::vector<LoadedPacket> packets) {
        std::vector<Run> runs;
        for (LoadedPacket& packet : packets)
            gather(runs, std::move(packet));
        return runs;
    });
    module.def(
        "make_run",
        [](const Encoder& encoder, const Fields& header, std::uint32_t first, std::uint32_t count,
           const std::optional<Weights>& weights, unsigned advice) {
            return make_run(encoder, to_header(header), first, count, weights, advice);
        },
        Unlocked());
}

void bind_decoding(py::module_& module)
{
    py::class_<Decoding>(module, "Decoding")
        .def_property_readonly("payload", [](const Decoding& d) { return to_bytes(d.payload); })
        .def_readonly("used", &Decoding::used)
        .def_readonly("refusals", &Decoding::refusals);

    py::class_<Decoder>(module, "RunDecoder", py::module_local())
        .def(py::init([](const std::shared_ptr<Code>& code, std::optional<Combining> combining,
                         bool single_pass) {
            DecoderOptions options;
            options.combining = combining;
            options.mode = single_pass ? lte::Mode::fast : lte::Mode::accurate;
            options.soft = !single_pass;
            return std::make_unique<Decoder>(code, options);
        }))
        .def("feed", &feed, Unlocked())
        .def("layer_sinr", [](const Decoder& decoder) { return to_array(decoder.layer_sinr()); })
        .def("layers_decoded", &Decoder::layers_decoded)
        .def("memory_bytes", &Decoder::memory_bytes);

    py::class_<PartLedger>(module, "PartLedger")
        .def(py::init<const Code&>())
        .def("note",
             [](PartLedger& ledger, const std::vector<PacketReport>& packets) {
                 for (const PacketReport& packet : packets)
                     ledger.note(packet);
             })
        .def("repeats", &PartLedger::repeats)
        .def_readonly("blocks", &PartLedger::blocks)
        .def_readonly("capacity", &PartLedger::capacity)
        .def_readonly("energy", &PartLedger::energy)
        .def_readonly("next_part", &PartLedger::next_part)
        .def_readonly("latest_snr", &PartLedger::latest_snr);
}

void bind_plan(py::module_& module)
{
    py::class_<modem::BurstForm>(module, "BurstForm")
        .def_readonly("header_rate", &modem::BurstForm::header_rate)
        .def_readonly("opening_samples", &modem::BurstForm::opening_samples)
        .def_readonly("samples", &modem::BurstForm::samples);
    py::class_<BurstPlan>(module, "BurstPlan")
        .def(py::init())
        .def("add", [](BurstPlan& plan, const Code& code, const Fields& header, std::uint32_t first,
                       std::uint32_t count) { plan.add(code, to_header(header), first, count); })
        .def("room", &BurstPlan::room)
        .def("form", &BurstPlan::form);
}

void bind_streams(py::module_& module)
{
    py::class_<PacketWriter>(module, "PacketWriter")
        .def(py::init())
        .def("queue", [](PacketWriter& writer, Run& run) { writer.queue(run); })
        .def("wants_more", &PacketWriter::wants_more)
        .def("mark_last", &PacketWriter::mark_last)
        .def("pending", &PacketWriter::pending)
        .def("write", [](PacketWriter& writer, gr::block& block, Symbols out) {
            return writer.write(block, out.mutable_data(), out.size());
        });
    py::class_<PacketReader>(module, "PacketReader")
        .def(py::init())
        .def("read",
             [](PacketReader& reader, gr::block& block, const Symbols& in, std::size_t skip) {
                 return reader.read(block, in.data(), in.size(), skip);
             });
    py::class_<TagRelay>(module, "TagRelay")
        .def(py::init())
        .def("scan", &TagRelay::scan)
        .def("copy", &TagRelay::copy)
        .def("relabel", &TagRelay::relabel);
}

void bind_bursts(py::module_& module)
{
    py::class_<BurstWriter>(module, "BurstWriter")
        .def(py::init<int>())
        .def("add", &BurstWriter::add, Unlocked())
        .def("take", [](BurstWriter& writer, const std::string& control, unsigned advice) {
            std::vector<Symbol> samples;
            {
                const py::gil_scoped_release release;
                samples = writer.take({control.begin(), control.end()}, advice);
            }
            return into_array(std::move(samples));
        });
    py::class_<HeardBurst>(module, "HeardBurst")
        .def_property_readonly("control", [](const HeardBurst& b) { return to_bytes(b.control); })
        .def_readonly("status", &HeardBurst::status)
        .def("take_runs", [](HeardBurst& burst) { return std::exchange(burst.runs, {}); })
        .def_property_readonly("snr_db", [](const HeardBurst& b) { return b.quality.snr_db; })
        .def_property_readonly("advice", [](const HeardBurst& b) { return b.quality.advice; })
        .def_property_readonly("carrier_offset",
                               [](const HeardBurst& b) { return b.quality.carrier_offset; });
    py::class_<BurstReader, std::shared_ptr<BurstReader>>(module, "BurstReader")
        .def(py::init<int, std::uint32_t, int>(), "link_id"_a, "own_station"_a, "workers"_a = 0)
        .def("in_burst", &BurstReader::in_burst)
        .def("expect_strong_bursts", &BurstReader::expect_strong_bursts)
        .def("push", [](BurstReader& reader, const Symbols& samples) {
            const py::gil_scoped_release release;
            return reader.push(samples.data(), static_cast<int>(samples.size()));
        });
}

/// Calls a method of a Python object that it does not keep alive, since that object owns the block.
class WeakOwner
{
public:
    explicit WeakOwner(py::handle owner)
        : d_reference(py::weakref(owner).release().ptr(), [](PyObject* reference) {
              if (Py_IsInitialized() != 0) {
                  const py::gil_scoped_acquire acquire;
                  Py_DECREF(reference);
              }
          })
    {
    }

    template <typename... Arguments>
    bool call(const char* method, Arguments&&... arguments) const
    {
        const py::gil_scoped_acquire acquire;
        const py::object owner = py::handle(d_reference.get())();
        return !owner.is_none() &&
               py::bool_(owner.attr(method)(std::forward<Arguments>(arguments)...));
    }

private:
    std::shared_ptr<PyObject> d_reference;
};

void bind_input(py::module_& module)
{
    const auto make = [](std::shared_ptr<BurstReader> reader, std::size_t tick, py::handle target) {
        const WeakOwner owner(target);
        const auto on_report = [owner](SampleInput::Report& report) {
            return owner.call("on_report", std::move(report.events), report.samples);
        };
        return gnuradio::make_block_sptr<SampleInput>(
            std::move(reader), tick,
            SampleInput::Owner{[owner] { owner.call("on_start"); }, on_report,
                               [owner] { owner.call("on_stop"); },
                               [owner](const char* what) { owner.call("on_failure", what); }});
    };
    py::class_<SampleInput, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<SampleInput>>(module, "SampleInput")
        .def(py::init(make));
}

} // namespace

PYBIND11_MODULE(_link, module)
{
    py::module::import("gnuradio.gr");
    py::module::import("gnuradio.rateless._code");
    bind_packet(module);
    bind_run(module);
    bind_decoding(module);
    bind_plan(module);
    bind_streams(module);
    bind_bursts(module);
    bind_input(module);
}
