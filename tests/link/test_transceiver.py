"""The transceiver and the stream blocks, through the scheduler."""

import io
import math
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, rateless
from gnuradio.rateless.blocks.base import make_pdu, pdu_bytes
from gnuradio.rateless.blocks.callback_sink import CallbackSink
from gnuradio.rateless.blocks.feeder import Feeder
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
