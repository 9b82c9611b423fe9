#include "../arrays.h"
#include "streams.h"

#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::rateless::soapy;

namespace {

using Samples = py::array_t<Sample, py::array::c_style | py::array::forcecast>;
using Unlocked = py::call_guard<py::gil_scoped_release>;
using Span = std::pair<double, double>;

constexpr std::size_t most_messages = 16;
std::mutex log_mutex;
std::vector<std::string> messages;

void keep_message(SoapySDRLogLevel level, const char* text)
{
    const std::lock_guard lock(log_mutex);
    if (level <= SOAPY_SDR_WARNING && messages.size() < most_messages)
        messages.emplace_back(text);
}

std::vector<Span> spans(const SoapySDR::RangeList& ranges)
{
    std::vector<Span> result;
    for (const SoapySDR::Range& range : ranges)
        result.emplace_back(range.minimum(), range.maximum());
    return result;
}

/// One direction of a device's channel 0.
struct Port {
    Device device;
    int way;

    Port(const std::string& arguments, bool transmits)
        : way(transmits ? SOAPY_SDR_TX : SOAPY_SDR_RX)
    {
        SoapySDR::registerLogHandler(keep_message);
        device.reset(SoapySDR::Device::make(arguments),
                     [](SoapySDR::Device* made) { SoapySDR::Device::unmake(made); });
    }
    Port(const Port& other, bool transmits)
        : device(other.opened()), way(transmits ? SOAPY_SDR_TX : SOAPY_SDR_RX)
    {
    }

    const Device& opened() const
    {
        if (!device)
            throw std::runtime_error("the device has been closed");
        return device;
    }

    /// The device closes with the last port or stream that has it.
    void close() { device.reset(); }

    std::string driver() const { return opened()->getDriverKey(); }
    std::string model() const { return opened()->getHardwareKey(); }
    bool exists() const { return opened()->getNumChannels(way) > 0; }
    bool full_duplex() const { return opened()->getFullDuplex(way, 0); }
    bool shares_device(const Port& other) const { return device.get() == other.device.get(); }
    std::vector<Span> rates() const { return spans(opened()->getSampleRateRange(way, 0)); }
    std::vector<Span> frequencies() const { return spans(opened()->getFrequencyRange(way, 0)); }
    std::vector<Span> bandwidths() const { return spans(opened()->getBandwidthRange(way, 0)); }
    Span gains() const { return spans({opened()->getGainRange(way, 0)}).front(); }
    std::vector<std::string> antennas() const { return opened()->listAntennas(way, 0); }
    void set_antenna(const std::string& name) const { opened()->setAntenna(way, 0, name); }
    void set_bandwidth(double hertz) const { opened()->setBandwidth(way, 0, hertz); }

    double set_rate(double hertz) const
    {
        opened()->setSampleRate(way, 0, hertz);
        return opened()->getSampleRate(way, 0);
    }

    double set_frequency(double hertz) const
    {
        opened()->setFrequency(way, 0, hertz);
        return opened()->getFrequency(way, 0);
    }

    void set_gain(double decibels) const
    {
        if (way == SOAPY_SDR_RX && opened()->hasGainMode(way, 0))
            opened()->setGainMode(way, 0, false); // a gain that moves within a burst spoils it
        opened()->setGain(way, 0, decibels);
    }
};

void bind_port(py::module_& module)
{
    py::class_<Port>(module, "SoapyPort")
        .def(py::init([](const std::string& arguments, bool transmits) {
            const py::gil_scoped_release unlocked;
            return std::make_unique<Port>(arguments, transmits);
        }))
        .def(py::init<const Port&, bool>())
        .def("close", &Port::close, Unlocked())
        .def("driver", &Port::driver)
        .def("model", &Port::model)
        .def("exists", &Port::exists)
        .def("full_duplex", &Port::full_duplex)
        .def("shares_device", &Port::shares_device)
        .def("rates", &Port::rates)
        .def("frequencies", &Port::frequencies)
        .def("bandwidths", &Port::bandwidths)
        .def("gains", &Port::gains)
        .def("antennas", &Port::antennas)
        .def("set_antenna", &Port::set_antenna, Unlocked())
        .def("set_bandwidth", &Port::set_bandwidth, Unlocked())
        .def("set_rate", &Port::set_rate, Unlocked())
        .def("set_frequency", &Port::set_frequency, Unlocked())
        .def("set_gain", &Port::set_gain, Unlocked());
}

Samples take(Inbox& inbox, double seconds)
{
    auto samples = std::make_unique<std::vector<Sample>>();
    {
        const py::gil_scoped_release unlocked;
        *samples = inbox.take(seconds);
    }
    const py::capsule owner(samples.get(),
                            [](void* held) { delete static_cast<std::vector<Sample>*>(held); });
    const std::vector<Sample>* owned = samples.release();
    return gr::rateless::flat_array(owned->size(), owned->data(), owner);
}

void bind_streams(py::module_& module)
{
    py::class_<Inbox, std::shared_ptr<Inbox>>(module, "Inbox")
        .def(py::init<std::size_t>())
        .def("take", take)
        .def("overflows", &Inbox::overflows);

    py::class_<Input>(module, "Input")
        .def(py::init([](const Port& port, std::shared_ptr<Inbox> inbox, double timeout_s) {
            const py::gil_scoped_release unlocked;
            return std::make_unique<Input>(port.opened(), std::move(inbox), timeout_s);
        }))
        .def("close", &Input::close, Unlocked());

    py::enum_<Output::Event>(module, "Event")
        .value("none", Output::Event::none)
        .value("unsupported", Output::Event::unsupported)
        .value("underflow", Output::Event::underflow)
        .value("burst_left", Output::Event::burst_left)
        .value("other", Output::Event::other);

    py::class_<Output>(module, "Output")
        .def(py::init([](const Port& port, const SoapySDR::Kwargs& options) {
            const py::gil_scoped_release unlocked;
            return std::make_unique<Output>(port.opened(), options);
        }))
        .def("write",
             [](Output& self, const Samples& samples, bool ends_burst) {
                 const py::gil_scoped_release unlocked;
                 return self.write(samples.data(), samples.size(), ends_burst);
             })
        .def("next_event", &Output::next_event, Unlocked())
        .def("room", &Output::room)
        .def("mtu", &Output::mtu)
        .def("close", &Output::close, Unlocked());
}

} // namespace

PYBIND11_MODULE(_soapy, module)
{
    bind_port(module);
    bind_streams(module);
    module.def("drivers", [] {
        std::vector<std::string> names;
        for (const auto& entry : SoapySDR::Registry::listMakeFunctions())
            names.push_back(entry.first);
        return names;
    });
    module.def("take_messages", [] {
        const std::lock_guard lock(log_mutex);
        py::list texts;
        for (const std::string& text : std::exchange(messages, {}))
            texts.append(py::bytes(text).attr("decode")("utf-8", "replace"));
        return texts;
    });
}
