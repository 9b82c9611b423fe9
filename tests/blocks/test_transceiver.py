"""The transceiver and the stream blocks, through the scheduler."""

import io
import itertools
import math
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, pdu, rateless
from gnuradio.rateless.blocks.callback_sink import CallbackSink
from gnuradio.rateless.blocks.feeder import Feeder
from gnuradio.rateless.blocks.pmts import make_pdu, pdu_bytes
from gnuradio.rateless.support.errors import TransferError

pytestmark = pytest.mark.timeout(120)

DATA = np.random.default_rng(0).bytes(200_000)


def collect(graph, block, port, convert=pdu_bytes):
    items = []
    graph.msg_connect(block, port, CallbackSink(lambda m: items.append(convert(m))), "in")
    return items


def feed(graph, block, pdus):
    source = Feeder(map(make_pdu, pdus), 1000)
    graph.msg_connect(source, "pdus", block, "pdus")
    graph.msg_connect(block, "status", source, "status")


def wait_until(condition):
    while not condition():
        time.sleep(0.005)


@pytest.mark.parametrize("take_turns", [False, True])
def test_two_transceivers_wired_together_exchange_pdus_and_end(take_turns):
    graph = gr.top_block()
    ends = [rateless.transceiver(take_turns=take_turns) for _ in range(2)]
    sent = [b"", b"x", DATA[:65535], *[DATA[:50]] * 200], [DATA[:3000], b""]
    for end, other, pdus in zip(ends, ends[::-1], sent, strict=True):
        graph.connect(end, other)
        feed(graph, end, pdus)
    heard = [collect(graph, end, "pdus") for end in ends]
    statuses = collect(graph, ends[0], "status", pmt.to_python)
    graph.run()
    assert heard == list(sent[::-1])
    assert sum(s["pdus"] for s in statuses if s["event"] == "delivered") == len(sent[0])


def test_file_crosses_stock_channel_models_in_tagged_bursts():
    graph, near, far = gr.top_block(), rateless.transceiver(), rateless.transceiver()
    source, bursts = rateless.file_source(io.BytesIO(DATA)), blocks.vector_sink_c()
    graph.connect(near, channels.channel_model(0.08, 0.01), far, channels.channel_model(0.08), near)
    graph.connect(far, bursts)
    graph.msg_connect(source, "pdus", near, "pdus")
    graph.msg_connect(near, "status", source, "status")
    heard = collect(graph, far, "pdus")
    graph.run()
    assert b"".join(heard) == DATA
    lengths = [pmt.to_long(tag.value) for tag in bursts.tags() if str(tag.key) == "packet_len"]
    assert sum(lengths) == len(bursts.data())
    assert sum(str(tag.key) in ("tx_sob", "tx_eob") for tag in bursts.tags()) == 2 * len(lengths)


def test_file_that_nobody_answers_ends_with_the_cause():
    graph, lone = gr.top_block(), rateless.transceiver(timeout=0.3)
    source = rateless.file_source(io.BytesIO(DATA), repeat=False)
    graph.connect(lone, blocks.copy(gr.sizeof_gr_complex), lone)  # it hears only itself
    graph.msg_connect(source, "pdus", lone, "pdus")
    graph.msg_connect(lone, "status", source, "status")
    statuses = collect(graph, lone, "status", pmt.to_python)
    with pytest.raises(TransferError, match="no answer for"):
        graph.run()
    assert "delivered" not in [status["event"] for status in statuses]


@pytest.mark.parametrize(
    "arguments",
    [{"sample_rate": 0}, {"deadline": math.nan}, {"link_id": -1}, {"threads": 0}],
    ids=str,
)
def test_bad_argument_is_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        rateless.transceiver(**arguments)


def stream(source, sink, channel=None, **sending):
    graph, channel = gr.top_block(), channel or rateless.simulated_channel(10)
    sender, receiver = (
        rateless.stream_sender("packet", **sending),
        rateless.stream_receiver("packet"),
    )
    graph.connect(source, sender, channel, receiver, *sink)
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    return graph


@pytest.mark.parametrize("size", [0, 1, 200_000])
def test_stream_arrives_exactly(size):
    sink = blocks.vector_sink_b()
    stream(blocks.vector_source_b(list(DATA[:size])), [sink]).run()
    assert bytes(sink.data()) == DATA[:size]


def test_endless_stream_is_read_no_faster_than_its_reader_takes_it():
    source, sink = blocks.vector_source_b(list(DATA), True), blocks.vector_sink_b()
    graph = stream(source, [blocks.throttle(1, 2e5), sink])
    graph.start()
    wait_until(lambda: len(sink.data()) > 300_000)
    ahead = source.nitems_written(0) - len(sink.data())
    graph.stop()
    graph.wait()
    assert ahead < 400_000
    assert bytes(sink.data()) == (DATA * 9)[: len(sink.data())]


def test_stream_waits_through_an_outage():
    channel, sink = rateless.simulated_channel(10, loss=1), blocks.vector_sink_b()
    graph = stream(blocks.vector_source_b(list(DATA)), [sink], channel)
    graph.start()
    time.sleep(1.2)
    channel.set_loss(0.1)
    graph.wait()
    assert bytes(sink.data()) == DATA


def test_one_way_stream_ends_at_a_hole_and_says_so():
    sink, lossy = blocks.vector_sink_b(), rateless.simulated_channel(10, loss=0.05)
    with pytest.raises(TransferError, match="is lost") as failure:
        stream(blocks.vector_source_b(list(DATA)), [sink], lossy, min_snr_db=10).run()
    assert bytes(sink.data()) == DATA[: len(sink.data())]
    assert f"after {len(sink.data())} bytes" in str(failure.value)


def test_endless_flood_is_counted_as_dropped_while_the_rest_flows():
    graph, near, far = (
        gr.top_block(),
        rateless.transceiver(queue_bytes=50_000),
        rateless.transceiver(),
    )
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    graph.connect(
        blocks.null_source(1), blocks.stream_to_tagged_stream(1, 1, 1000, "packet_len"), to_pdu
    )
    graph.msg_connect(to_pdu, "pdus", near, "pdus")
    graph.connect(near, far, near)
    heard, statuses = collect(graph, far, "pdus"), collect(graph, near, "status", pmt.to_python)
    graph.start()
    wait_until(lambda: len(heard) > 100)
    graph.stop()
    graph.wait()
    assert sum(s["pdus"] for s in statuses if s["event"] == "dropped") > len(heard)


def test_flowgraph_ends_when_its_output_does():
    graph, lone, sink = gr.top_block(), rateless.transceiver(), blocks.vector_sink_c()
    graph.connect(blocks.null_source(8), lone, blocks.head(8, 100), sink)
    feed(graph, lone, [b"anyone?"])
    graph.run()
    assert len(sink.data()) == 100


def test_pdus_go_on_after_a_stop_and_a_start():
    graph, near, far = gr.top_block(), rateless.transceiver(), rateless.transceiver()
    graph.connect(near, far, near)
    source = Feeder((make_pdu(b"%d" % number) for number in itertools.count()), 5)
    graph.msg_connect(source, "pdus", near, "pdus")
    graph.msg_connect(near, "status", source, "status")
    heard = collect(graph, far, "pdus")
    for count in range(20, 120, 20):
        graph.start()
        wait_until(lambda count=count: len(heard) > count)
        graph.stop()
        graph.wait()
    assert heard == [b"%d" % number for number in range(len(heard))]


def test_stream_sender_without_feedback_says_so():
    graph = gr.top_block()
    graph.connect(blocks.null_source(1), rateless.stream_sender(), blocks.null_sink(8))
    with pytest.raises(TransferError, match="connect stream_sender's `feedback`"):
        graph.run()


def test_essential_pdu_that_is_dropped_behind_a_flood_ends_the_flowgraph():
    graph, lone = gr.top_block(), rateless.transceiver(queue_bytes=5000)
    graph.connect(lone, blocks.copy(gr.sizeof_gr_complex), lone)
    flood = [*[make_pdu(bytes(1000))] * 3000, make_pdu(bytes(1000), {"essential": True})]
    source = Feeder(iter(flood), len(flood))
    graph.msg_connect(source, "pdus", lone, "pdus")
    graph.msg_connect(lone, "status", source, "status")
    with pytest.raises(TransferError, match="the queue is full"):
        graph.run()


def test_burst_status_has_what_the_demodulators_has():
    graph, near, far = gr.top_block(), rateless.transceiver(), rateless.transceiver()
    graph.connect(near, far, near)
    graph.connect(near, demodulator := rateless.burst_demodulator(), blocks.null_sink(8))
    feed(graph, near, [DATA[:3000]])
    statuses = [collect(graph, block, "status", pmt.to_python) for block in (far, demodulator)]
    graph.run()
    ours, its = ([s for s in each if s["event"] == "burst"] for each in statuses)
    assert ours[0].keys() == its[0].keys() >= {"packets", "lost_packets", "clock_offset_ppm"}
    assert sum(s["packets"] for s in ours) == sum(s["packets"] for s in its) > 0


def test_transceiver_that_hears_a_sender_block_says_why_it_does_not_answer():
    graph, station, sender = gr.top_block(), rateless.transceiver(), rateless.sender(timeout=1.5)
    graph.connect(sender, rateless.burst_modulator(), station, blocks.null_sink(8))
    feed(graph, sender, [DATA[:3000]] * 3)
    statuses = collect(graph, station, "status", pmt.to_python)
    graph.run()
    assert [s["event"] for s in statuses].count("bare_sender") == 1
