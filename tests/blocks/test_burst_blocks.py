import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rateless
from hypothesis import given, settings
from hypothesis import strategies as st
from modem.modem_rig import (
    Packet,
    bursts_of,
    demodulate,
    error_power,
    gaussian,
    give_feedback,
    listen,
    make_packets,
    modulate,
    packet_source,
    packet_tags,
    pdu,
    post,
    run,
    samples_of,
    tag,
    tags_of,
)


def headers(packets):
    return [packet.header for packet in packets]


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_bursts_are_tagged_exactly_with_nothing_between():
    sink = run(packet_source(make_packets(70, per_burst=60)), rateless.burst_modulator())
    tags, position = tags_of(sink), 0
    for _ in range(3):  # full, ended by `last`, and ended by the input
        length = tags[position]["packet_len"]
        assert tags.pop(position) == {"packet_len": length, "tx_sob": True}
        position += length
        assert tags.pop(position - 1) == {"tx_eob": True}
    assert not tags
    assert position == len(sink.data())
    heard = demodulate(samples_of(sink))
    assert [burst["packets"] for burst in heard.events("burst")] == [56, 4, 10]


def test_packets_longer_than_a_stream_buffer_arrive_intact():
    sent = make_packets(9, length=2**14 - 1)
    heard = listen(packet_source(sent), rateless.burst_modulator(max_symbols=2**17))
    assert headers(heard.packets) == headers(sent)
    assert max(error_power(packet, sent) for packet in heard.packets) < 1e-3


words = st.sampled_from([0, 1, 2, 2**31, 2**32 - 1]) | st.integers(0, 2**32 - 1)


@st.composite
def any_packet(draw):
    oldest = draw(words)
    message = (oldest + draw(st.integers(0, 255))) % 2**32
    rest = [draw(st.integers(0, limit - 1)) for limit in (16, 2**16, 2**14, 2)]
    header = (draw(st.integers(0, 1)), 2**32 - 1, draw(words), oldest, message, *rest)
    return Packet(header, gaussian(draw(st.integers(1, 400))))


@settings(max_examples=25)
@given(st.lists(any_packet(), min_size=1, max_size=12))
def test_any_valid_tags_are_restored(sent):
    heard = listen(packet_source(sent), rateless.burst_modulator())
    assert [(p.header, len(p.symbols)) for p in heard.packets] == [
        (p.header, len(p.symbols)) for p in sent
    ]


@pytest.mark.parametrize(("step", "count"), [(1, 4200), (0x01234567, 600)])
def test_a_full_header_starts_another_burst_and_leaves_room_for_feedback(step, count):
    sent = [Packet((1, 2, n * step % 2**32, 0, 0, 0, n, 0, 0), gaussian(3)) for n in range(count)]
    bursts = modulate(sent, feedback=bytes(255))
    heard = demodulate(np.concatenate(bursts))
    assert len(bursts) > 1
    assert headers(heard.packets) == headers(sent)
    assert heard.feedback == [bytes(255)]


def test_the_result_does_not_depend_on_how_the_stream_is_cut():
    samples = np.concatenate(modulate(make_packets(6, per_burst=2)))
    samples += 0.1 * gaussian(len(samples))
    whole, pieces = demodulate(samples), demodulate(samples, max_items=37)
    assert len(whole.packets) == 6
    for a, b in zip(whole.packets, pieces.packets, strict=True):
        np.testing.assert_allclose(a.symbols, b.symbols, atol=1e-4)


def test_the_last_burst_comes_out_while_the_flowgraph_still_runs():
    (samples,) = modulate(make_packets(3))
    modulator, sink, graph = rateless.burst_modulator(), blocks.vector_sink_c(), gr.top_block()
    # A modulator with nothing to send is a stream that neither flows nor ends.
    then_nothing = blocks.stream_mux(gr.sizeof_gr_complex, [len(samples) - 32, 1])
    graph.connect(blocks.vector_source_c(samples), (then_nothing, 0))
    graph.connect(modulator, (then_nothing, 1))
    graph.connect(then_nothing, rateless.burst_demodulator(), sink)
    graph.start()
    wait_for(lambda: len(sink.data()) >= 3 * 1153)
    graph.stop()
    graph.wait()


def test_feedback_rides_with_data_and_only_the_newest_goes():
    modulator = rateless.burst_modulator(feedback_interval=1)
    give_feedback(modulator, pdu(b"old"), pdu(b"new"))
    heard = listen(packet_source(make_packets(2)), modulator)
    assert heard.feedback == [b"new"]
    assert [burst["packets"] for burst in heard.events("burst")] == [2]


@pytest.mark.parametrize("idle_input", [False, True])
def test_feedback_goes_out_when_no_data_flows_but_cannot_flood_the_air(idle_input):
    interval = 0.05
    modulator = rateless.burst_modulator(feedback_interval=interval)
    graph, demodulator, store = gr.top_block(), rateless.burst_demodulator(), blocks.message_debug()
    graph.connect(*[rateless.burst_modulator()] * idle_input, modulator, demodulator)
    graph.msg_connect(demodulator, "feedback", store, "store")
    started = time.monotonic()
    graph.start()
    for number in range(200):
        post(modulator, "feedback", pdu([number]))
        time.sleep(0.001)

    def numbers():
        return [pmt.to_python(store.get_message(n))[1][0] for n in range(store.num_messages())]

    wait_for(lambda: 199 in numbers())
    graph.stop()
    graph.wait()
    assert numbers() == sorted(set(numbers()))
    assert len(numbers()) <= 1 + (time.monotonic() - started) / interval


def test_a_modulator_without_data_ends_after_its_last_feedback():
    modulator = rateless.burst_modulator()
    give_feedback(modulator, pdu(b"last"))
    assert listen(modulator).feedback == [b"last"]


@pytest.mark.parametrize(
    "message", [pmt.intern("text"), pdu(bytes(256)), pmt.cons(pmt.PMT_NIL, pmt.PMT_T)]
)
def test_malformed_feedback_is_dropped(message):
    modulator = rateless.burst_modulator()
    give_feedback(modulator, message)
    heard = listen(packet_source(make_packets(1)), modulator)
    assert (heard.feedback, len(heard.packets)) == ([], 1)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("packet_len", None),
        ("block_header", None),
        ("packet_len", pmt.from_long(0)),
        ("packet_len", pmt.from_long(101)),
        ("packet_len", pmt.from_long(2**32 + 100)),
        ("packet_len", pmt.from_double(100)),
        ("block_header", pmt.init_u32vector(2, [0, 0])),
        ("block_header", pmt.init_u32vector(9, [0, 0, 0, 0, 0, 16, 0, 0, 0])),
        ("weights", pmt.init_c32vector(1, [1])),
    ],
)
def test_a_badly_tagged_packet_is_dropped_and_its_neighbours_kept(key, value):
    sent = make_packets(3, length=100)
    tags = [t for t in packet_tags(sent) if (t.offset, str(t.key)) != (100, key)]
    tags += [] if value is None else [tag(100, key, value)]
    source = blocks.vector_source_c(np.concatenate([p.symbols for p in sent]), tags=tags)
    heard = listen(source, rateless.burst_modulator())
    assert headers(heard.packets) == headers(sent[::2])
    assert max(error_power(packet, sent) for packet in heard.packets) < 1e-2


def test_an_input_that_ends_within_a_packet_still_sends_those_before():
    sent = make_packets(3)
    head = blocks.head(gr.sizeof_gr_complex, 3000)
    heard = listen(packet_source(sent), head, rateless.burst_modulator())
    assert headers(heard.packets) == headers(sent[:2])


def test_a_restart_within_a_burst_sends_that_burst_whole():
    modulator, source = rateless.burst_modulator(), packet_source(make_packets(40))
    run(source, modulator, blocks.head(gr.sizeof_gr_complex, 100))
    (burst,) = bursts_of(run(source, modulator))
    assert len(demodulate(burst).packets) == 40


@pytest.mark.parametrize(
    ("block", "name", "value"),
    [
        ("burst_modulator", "link_id", -1),
        ("burst_demodulator", "link_id", 65536),
        ("burst_modulator", "max_symbols", 0),
        ("burst_modulator", "max_symbols", 2**17 + 1),
        ("burst_modulator", "feedback_interval", float("nan")),
    ],
)
def test_a_bad_argument_is_named(block, name, value):
    with pytest.raises(ValueError, match=f"{name} {value}"):
        getattr(rateless, block)(**{name: value})
