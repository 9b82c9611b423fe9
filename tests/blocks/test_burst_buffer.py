"""What reads from the modulator gets whole bursts if it needs them, and fresh ones otherwise."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, rateless
from modem.modem_rig import make_packets, modulate, packet_source, run, samples_of
from numpy.testing import assert_array_equal


@pytest.mark.parametrize(("count", "length", "per_burst"), [(30, 1153, 12), (512, 256, None)])
def test_a_stock_tagged_stream_block_gets_every_burst_up_to_the_longest(count, length, per_burst):
    packets = make_packets(count, length, per_burst)
    graph, store = gr.top_block(), blocks.message_debug()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    graph.connect(packet_source(packets), rateless.burst_modulator(max_symbols=131072), to_pdu)
    graph.msg_connect(to_pdu, "pdus", store, "store")
    graph.start()
    sent = modulate(packets, max_symbols=131072)
    deadline = time.monotonic() + 60
    while store.num_messages() < len(sent) and time.monotonic() < deadline:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert store.num_messages() == len(sent)
    assert len(sent[0]) > 8192
    for n, burst in enumerate(sent):
        assert_array_equal(pmt.to_python(pmt.cdr(store.get_message(n))), burst)


def test_a_stock_tagged_stream_block_passes_bursts_on_given_a_buffer_of_its_own():
    packets = make_packets(30, per_burst=12)
    mux = blocks.tagged_stream_mux(gr.sizeof_gr_complex, "packet_len")
    mux.set_min_output_buffer(0, 1 << 19)
    sink = run(packet_source(packets), rateless.burst_modulator(), mux)
    assert_array_equal(samples_of(sink), np.concatenate(modulate(packets)))


@pytest.mark.parametrize("name", ["burst_modulator", "burst_demodulator", "simulated_channel"])
def test_a_flowgraph_that_runs_again_keeps_its_large_buffers(name, capfd):
    graph, block = gr.top_block(), getattr(rateless, name)()
    graph.connect(blocks.vector_source_c([]), block, blocks.null_sink(gr.sizeof_gr_complex))
    for _ in range(2):
        graph.run()
    assert "max output buffer" not in "".join(capfd.readouterr())
    assert block.max_output_buffer(0) == -1


def test_a_reader_that_takes_long_vectors_is_not_starved():
    packets, size = make_packets(30), 20_000
    vectors = blocks.stream_to_vector(gr.sizeof_gr_complex, size)
    stream = blocks.vector_to_stream(gr.sizeof_gr_complex, size)
    got = samples_of(run(packet_source(packets), rateless.burst_modulator(), vectors, stream))
    [sent] = modulate(packets)
    assert_array_equal(got, sent[: len(sent) // size * size])


def test_no_backlog_builds_up_before_a_slow_radio():
    graph, modulator = gr.top_block(), rateless.burst_modulator()
    radio = blocks.throttle(gr.sizeof_gr_complex, 200e3)
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    graph.connect(packet_source(make_packets(100)), modulator, radio, sink)
    graph.start()
    backlogs = []
    while radio.nitems_read(0) < 30_000:
        backlogs.append(modulator.nitems_written(0) - radio.nitems_read(0))
        time.sleep(0.005)
    graph.stop()
    graph.wait()
    assert max(backlogs) <= 8192
