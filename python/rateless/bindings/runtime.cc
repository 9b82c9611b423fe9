// What GNU Radio's own bindings lack, or do one Python integer at a time.
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/hier_block2.h>
#include <gnuradio/rateless/failure.h>
#include <pybind11/pybind11.h>
#include <spdlog/sinks/base_sink.h>

namespace py = pybind11;

namespace {

py::handle failure_handler; // never released, since this module outlives the interpreter

void report(long unique_id, const std::string& what)
{
    const py::gil_scoped_acquire lock;
    try {
        if (!failure_handler.is_none())
            failure_handler(unique_id, py::bytes(what).attr("decode")("utf-8", "replace"));
    } catch (py::error_already_set& error) {
        error.discard_as_unraisable("the failure handler");
    }
}

/// Reports other modules' blocks too. All that the scheduler does for a thread that threw is to
/// log "ERROR thread[thread-per-block[N]: <block NAME(ID)>]: WHAT".
class DeathWatch : public spdlog::sinks::base_sink<std::mutex>
{
    /// It waits for the thread's end, because whoever holds the GIL may be waiting for the log.
    struct LastWords {
        long unique_id;
        std::string what;
        ~LastWords() { report(unique_id, what); } // NOLINT(bugprone-exception-escape)
    };

    void sink_it_(const spdlog::details::log_msg& message) override
    {
        const std::string text(message.payload.data(), message.payload.size());
        const auto id_end = text.find(")>]: ");
        if (text.rfind("ERROR thread[thread-per-block[", 0) != 0 || id_end == std::string::npos)
            return;
        const auto name = text.find(' ', text.find('<')) + 1;
        const auto id = text.rfind('(', id_end);
        thread_local const LastWords words{std::atol(&text[id + 1]),
                                           text.substr(name, id - name) + text.substr(id_end + 3)};
    }

    void flush_() override {}
};

} // namespace

PYBIND11_MODULE(_runtime, module)
{
    py::module::import("gnuradio.gr");

    module.def("to_u8vector", [](const py::bytes& data) {
        return pmt::init_u8vector(py::len(data),
                                  reinterpret_cast<const uint8_t*>(PyBytes_AsString(data.ptr())));
    });
    module.def("from_u8vector", [](const pmt::pmt_t& vector) {
        size_t size = 0;
        const uint8_t* data = pmt::u8vector_elements(vector, size);
        return py::bytes(reinterpret_cast<const char*>(data), size);
    });
    module.def("owner_count",
               [](gr::basic_block& block) { return block.weak_from_this().use_count(); });
    module.def("has_ended", [](gr::block& block) {
        const auto detail = block.detail();
        return detail && detail->done();
    });
    module.def("discard_pdus", [](gr::basic_block& block, const pmt::pmt_t& port) {
        const py::gil_scoped_release release;
        std::pair<std::size_t, std::size_t> counts;
        for (auto left = block.nmsgs(port); left > 0; --left) {
            const pmt::pmt_t pdu = block.delete_head_nowait(port);
            ++counts.first;
            counts.second += pmt::is_pdu(pdu) ? pmt::length(pmt::cdr(pdu)) : 0;
        }
        return counts;
    });
    module.def("dot_graph", [](const gr::hier_block2_sptr& graph) { return gr::dot_graph(graph); });
    module.def("set_failure_handler", [](py::object handler) {
        if (!failure_handler) {
            gr::rateless::set_failure_handler(report);
            gr::logging::singleton().add_default_sink(std::make_shared<DeathWatch>());
        }
        failure_handler = handler.release();
    });
}
