// What GNU Radio's own bindings lack, or do one Python integer at a time.
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/flowgraph.h>
#include <gnuradio/hier_block2.h>
#include <gnuradio/rateless/failure.h>
#include <pybind11/pybind11.h>

#include <set>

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

/// The connections of a flowgraph, with its hierarchical blocks resolved.
class Wiring
{
public:
    explicit Wiring(const gr::hier_block2& graph)
    {
        try {
            // GNU Radio does not install flat_flowgraph.h. Its only base class is flowgraph.
            const auto flat = std::reinterpret_pointer_cast<gr::flowgraph>(graph.flatten());
            for (const auto& block : flat->calc_used_blocks())
                d_blocks.insert(block->unique_id());
            for (const auto& edge : flat->msg_edges())
                d_message_inputs.emplace(edge.dst().block()->unique_id(),
                                         pmt::write_string(edge.dst().port()));
        } catch (const std::exception&) {
            d_blocks.clear(); // it is only partly connected, so it cannot be running
        }
    }

    bool holds(long unique_id) const { return d_blocks.count(unique_id) != 0; }

    bool has_publisher(long unique_id, const std::string& port) const
    {
        return d_message_inputs.count({unique_id, port}) != 0;
    }

private:
    std::set<long> d_blocks;
    std::set<std::pair<long, std::string>> d_message_inputs;
};

/// Copies the unread items from one of another block's buffers, just before unlock() empties it.
/// It is a block because check_topology() is the only call between the end of the old threads and
/// that moment. It ends as soon as it starts. A flowgraph leaves out a block that has no
/// connection, so connect its `loop` ports to each other.
class BufferRescue : public gr::block
{
public:
    enum class Side { input, output };

    BufferRescue(const gr::block_sptr& owner, Side side)
        : gr::block("buffer_rescue", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_owner(owner), d_side(side)
    {
        message_port_register_in(pmt::intern("loop"));
        message_port_register_out(pmt::intern("loop"));
    }

    std::string take() { return std::exchange(d_unread, {}); }

    bool check_topology(int, int) override
    {
        const auto owner = d_owner.lock();
        if (const auto detail = owner ? owner->detail() : nullptr) {
            if (d_side == Side::input)
                copy_from(detail->input(0).get());
            else
                copy_from(fastest_reader(*owner, *detail->output(0)));
        }
        return true;
    }

    bool start() override
    {
        _post(pmt::intern("system"), pmt::cons(pmt::intern("done"), pmt::from_long(1)));
        return true;
    }

private:
    /// All readers get the same items after the restart, and none may get one twice.
    gr::buffer_reader* fastest_reader(const gr::block& owner, gr::buffer& buffer)
    {
        gr::buffer_reader* fastest = nullptr;
        int most_unread = 0;
        for (std::size_t i = 0; i < buffer.nreaders(); ++i) {
            gr::buffer_reader* reader = buffer.reader(i);
            most_unread = std::max(most_unread, reader->items_available());
            if (!fastest || reader->items_available() < fastest->items_available())
                fastest = reader;
        }
        if (fastest && most_unread > fastest->items_available())
            d_logger->warn("unlock() cost the slowest reader of {} {} items", owner.name(),
                           most_unread - fastest->items_available());
        return fastest;
    }

    void copy_from(gr::buffer_reader* reader)
    {
        if (reader)
            d_unread.assign(static_cast<const char*>(reader->read_pointer()),
                            reader->items_available() * reader->get_sizeof_item());
    }

    std::weak_ptr<gr::block> d_owner;
    Side d_side;
    std::string d_unread;
};

/// The scheduler marks a block as done only if it has streams.
bool has_ended(gr::block& block)
{
    const auto detail = block.detail();
    return detail && (detail->done() || (detail->noutputs() == 0 && block.finished()));
}

py::bytes from_u8vector(const pmt::pmt_t& vector)
{
    size_t size = 0;
    const uint8_t* data = pmt::u8vector_elements(vector, size);
    return {reinterpret_cast<const char*>(data), size};
}

bool has_flag(const pmt::pmt_t& metadata, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = pmt::dict_ref(metadata, key, pmt::PMT_F);
    return pmt::is_integer(value) ? pmt::to_long(value) != 0 : pmt::eq(value, pmt::PMT_T);
}

/// Empties a port's queue. Returns each PDU's bytes, and whether any had `flag` in its metadata.
py::tuple take_pdus(gr::basic_block& block, const pmt::pmt_t& port, const std::string& flag)
{
    const pmt::pmt_t key = pmt::intern(flag);
    py::list pdus;
    bool is_flagged = false;
    for (auto left = block.nmsgs(port); left > 0; --left) {
        const pmt::pmt_t pdu = block.delete_head_nowait(port);
        const bool has_bytes = pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu));
        pdus.append(has_bytes ? from_u8vector(pmt::cdr(pdu)) : py::bytes());
        is_flagged = is_flagged || (pmt::is_pdu(pdu) && has_flag(pmt::car(pdu), key));
    }
    return py::make_tuple(pdus, is_flagged);
}

} // namespace

PYBIND11_MODULE(_runtime, module)
{
    py::module::import("gnuradio.gr");

    module.def("to_u8vector", [](const py::bytes& data) {
        return pmt::init_u8vector(py::len(data),
                                  reinterpret_cast<const uint8_t*>(PyBytes_AsString(data.ptr())));
    });
    module.def("from_u8vector", &from_u8vector);
    module.def("owner_count",
               [](gr::basic_block& block) { return block.weak_from_this().use_count(); });
    module.def("has_ended", &has_ended);
    module.def("take_pdus", &take_pdus);
    module.def("set_failure_handler", [](py::object handler) {
        if (!failure_handler)
            gr::rateless::set_failure_handler(report);
        failure_handler = handler.release();
    });

    py::class_<Wiring>(module, "Wiring")
        .def(py::init<const gr::hier_block2&>())
        .def("holds", &Wiring::holds)
        .def("has_publisher", &Wiring::has_publisher);

    py::class_<BufferRescue, gr::block, gr::basic_block, std::shared_ptr<BufferRescue>> rescue(
        module, "BufferRescue");
    py::enum_<BufferRescue::Side>(rescue, "Side")
        .value("input", BufferRescue::Side::input)
        .value("output", BufferRescue::Side::output);
    rescue
        .def(py::init([](const gr::block_sptr& owner, BufferRescue::Side side) {
            return gnuradio::make_block_sptr<BufferRescue>(owner, side);
        }))
        .def("take", [](BufferRescue& self) { return py::bytes(self.take()); });
}
