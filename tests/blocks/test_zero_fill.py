import time

import numpy as np
import pmt
from gnuradio import blocks, gr, pdu
from gnuradio.rateless.blocks.zero_fill import zero_fill


def test_zeros_come_between_bursts_and_after_them_but_never_inside():
    lengths = [1, 20_000, 300, 9000]
    starts = np.cumsum([0, *lengths[:-1]])
    key = pmt.intern("packet_len")
    tags = [
        gr.tag_utils.python_to_tag((int(start), key, pmt.from_long(length)))
        for start, length in zip(starts, lengths, strict=True)
    ]
    sent = np.arange(1, sum(lengths) + 1).astype(np.complex64)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    trickle, radio = (blocks.throttle(gr.sizeof_gr_complex, rate) for rate in (1e5, 1e6))
    trickle.set_max_noutput_items(1000)
    source = blocks.vector_source_c(sent, tags=tags)
    graph.connect(source, trickle, zero_fill(5000), radio, sink)
    graph.run()

    heard = np.array(sink.data())
    where = np.flatnonzero(heard)
    assert np.array_equal(heard[where], sent)
    assert set(np.flatnonzero(np.diff(where) > 1) + 1) <= set(starts)
    assert len(heard) - where[-1] > 5000
    assert not sink.tags()


def test_zeros_flow_while_the_input_is_idle():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    idle = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    graph.connect(idle, zero_fill(0), blocks.head(gr.sizeof_gr_complex, 50_000), sink)
    graph.start()
    deadline = time.monotonic() + 60
    while sink.nitems_read(0) < 50_000 and time.monotonic() < deadline:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert sink.data() == [0] * 50_000


def test_no_zeros_come_between_bursts_that_follow_closely():
    """The sink takes all that it is offered, as a driver with an empty buffer does."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    trickle = blocks.throttle(gr.sizeof_gr_complex, 1e5)
    trickle.set_max_noutput_items(100)
    source = blocks.vector_source_c(np.ones(10_000, np.complex64))
    fill, radio = zero_fill(0), blocks.throttle(gr.sizeof_gr_complex, 3e6)
    graph.connect(source, trickle, fill, radio, sink)
    graph.run()
    gaps = np.diff(np.flatnonzero(sink.data())) > 1
    assert gaps.sum() < 30  # of 99 pauses; a busy computer stretches some
