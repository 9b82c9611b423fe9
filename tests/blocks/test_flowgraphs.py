import gc
import io
import math
import os
import time

import numpy as np
import pmt
import pytest
from blocks.block_rig import wait_until
from gnuradio import blocks, gr, pdu, rateless
from gnuradio.rateless.blocks.pmts import make_pdu, pdu_bytes
from gnuradio.rateless.blocks.scheduler import SYSTEM, done_message
from link.link_rig import payloads, small_code

pytestmark = pytest.mark.timeout(120)


@pytest.fixture(scope="module")
def code():
    return small_code()


def stored(debug):
    return [debug.get_message(i) for i in range(debug.num_messages())]


def store(graph, block, port):
    debug = blocks.message_debug()
    graph.msg_connect(block, port, debug, "store")
    return debug


def link(code, data, *middle, repeat=False, threads=1, **sending):
    """A whole link around the given stream blocks, and a store of what it delivers."""
    graph = gr.top_block()
    source = rateless.file_source(io.BytesIO(data), code, repeat)
    sender, receiver = rateless.sender(code, **sending), rateless.receiver(code, threads=threads)
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.msg_connect(sender, "status", source, "status")
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    graph.connect(sender, *middle, receiver)
    return graph, receiver, store(graph, receiver, "pdus")


def joined(debug):
    return b"".join(map(pdu_bytes, stored(debug)))


def post_all(block, port, messages):
    for message in messages:
        block._post(pmt.intern(port), message)
    block._post(SYSTEM, done_message())


def one_way_stream(code, messages, snr_db=3):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    encoder = rateless.layered_encoder(code)
    weighting = rateless.block_weighting(code, min_snr_db=snr_db)
    graph.msg_connect(encoder, "codewords", weighting, "codewords")
    graph.connect(weighting, sink)
    post_all(encoder, "pdus", map(make_pdu, messages))
    graph.run()
    return np.array(sink.data(), np.complex64), list(sink.tags())


def decode_stream(code, samples, tags, **options):
    graph, decoder = gr.top_block(), rateless.successive_decoder(code, **options)
    graph.connect(blocks.vector_source_c(samples, tags=tags), decoder)
    debug = store(graph, decoder, "pdus")
    graph.run()
    return [pdu_bytes(message) for message in stored(debug)], decoder


def test_stock_pdu_blocks_connect_and_the_flowgraph_ends_after_its_last_ack():
    code = rateless.Code.from_profile("paper3")  # its blocks are longer than a stream buffer
    data = np.random.default_rng(0).bytes(40 * 2000)
    graph = gr.top_block()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    to_stream, sink = pdu.pdu_to_tagged_stream(gr.types.byte_t), blocks.vector_sink_b()
    sender, receiver = rateless.sender(code), rateless.receiver(code)
    tagger = blocks.stream_to_tagged_stream(1, 1, 2000, "packet_len")
    graph.connect(blocks.vector_source_b(list(data)), tagger, to_pdu)
    graph.msg_connect(to_pdu, "pdus", sender, "pdus")
    graph.connect(sender, rateless.simulated_channel(2), receiver)
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    graph.msg_connect(receiver, "pdus", to_stream, "pdus")
    graph.connect(to_stream, sink)
    status, stats = store(graph, sender, "status"), store(graph, receiver, "stats")
    graph.run()

    assert bytes(sink.data()) == data
    assert [pmt.to_python(m)["result"] for m in stored(status)] == ["acknowledged"] * 40
    last = pmt.to_python(stored(stats)[-1])
    assert last["snr_db"] == pytest.approx(2)
    assert 0.65 < last["bits_per_symbol"] / last["capacity"] < 0.9


@pytest.mark.parametrize("threads", [1, 3])
def test_link_runs_through_stock_noise_that_no_tag_describes(code, threads):
    data = b"".join(payloads(code, 50))
    noise = np.random.default_rng(0).normal(0, 0.5, (300_000, 2)).view(complex).ravel()
    adder = blocks.add_cc()
    graph, _, debug = link(code, data, adder, threads=threads)
    graph.connect(blocks.vector_source_c(noise, repeat=True), (adder, 1))
    graph.run()
    assert joined(debug) == data


def test_blocks_outlive_their_python_references(code):
    data = b"".join(payloads(code, 3))
    graph, _, debug = link(code, data, rateless.simulated_channel(5))
    rateless.layered_encoder(code)  # making a block is what releases the unused ones
    gc.collect()
    graph.run()
    assert joined(debug) == data


def test_weighting_block_sends_the_encoders_symbols(code):
    [payload] = payloads(code, 1)
    samples, tags = one_way_stream(code, [payload])
    encoder = rateless.Encoder(code, payload)
    expected = np.concatenate([encoder.block(m) for m in range(6)])[: len(samples)]
    np.testing.assert_array_equal(samples, expected)
    lengths = [(t.offset, pmt.to_long(t.value)) for t in tags if str(t.key) == "packet_len"]
    assert lengths[1] == (code.block_symbols, code.block_symbols)
    assert sum(length for _, length in lengths) == len(samples)


@pytest.mark.parametrize("threads", [1, 2])
def test_decoder_alone_delivers_up_to_the_last_packet(code, threads):
    sent = [*payloads(code, 9), b"", b"x"]
    assert decode_stream(code, *one_way_stream(code, sent), threads=threads)[0] == sent


def test_decoder_follows_any_profile_or_names_the_mismatch(capfd):
    stream = one_way_stream("paper3", [b"hello"])
    assert decode_stream(None, *stream)[0] == [b"hello"]
    received, decoder = decode_stream("paper4", *stream)
    assert (received, decoder.malformed_count() > 0) == ([], True)
    assert "another code" in "".join(capfd.readouterr())


@pytest.mark.parametrize("level", [0.0, 1.0, math.nan])
def test_silence_noise_and_nan_deliver_nothing(code, level):
    samples, tags = one_way_stream(code, payloads(code, 20), snr_db=-3)
    noise = np.random.default_rng(0).normal(0, 1, (len(samples), 2)).view(complex).ravel()
    received, decoder = decode_stream(code, level * noise, tags)
    assert received == []
    assert (decoder.malformed_count() > 0) == math.isnan(level)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("block_header", pmt.intern("text")),
        ("block_header", pmt.init_u32vector(2, [1, 2])),
        ("packet_len", pmt.from_long(-5)),
        ("packet_len", pmt.from_long(2**40)),
        ("packet_len", pmt.from_long(9000)),
        ("packet_len", pmt.from_double(3.5)),
        ("noise_var", pmt.from_double(-1)),
        ("noise_var", pmt.from_complex(1j)),
        ("gain", pmt.PMT_T),
        ("weights", pmt.init_c32vector(1, [1j])),
        ("weights", pmt.from_long(1)),
    ],
)
def test_malformed_tag_costs_only_its_own_packet(code, key, value):
    sent = payloads(code, 3)
    samples, tags = one_way_stream(code, sent, snr_db=-3)
    tags = [tag for tag in tags if (tag.offset, str(tag.key)) != (0, key)]
    tags.append(gr.tag_utils.python_to_tag((0, pmt.intern(key), value, pmt.PMT_F)))
    received, decoder = decode_stream(code, samples, tags)
    assert (received, decoder.malformed_count()) == (sent, 1)


def test_malformed_pdus_are_counted_and_the_rest_go_on(code):
    junk = [
        pmt.PMT_NIL,
        pmt.from_long(3),
        pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])),
        make_pdu(bytes(code.payload_bytes + 1)),
    ]
    graph = gr.top_block()
    encoder, weighting = rateless.layered_encoder(code), rateless.block_weighting(code)
    decoder = rateless.successive_decoder(code)
    graph.msg_connect(encoder, "codewords", weighting, "codewords")
    graph.connect(weighting, rateless.simulated_channel(8), decoder)
    graph.msg_connect(decoder, "feedback", weighting, "feedback")
    debug = store(graph, decoder, "pdus")
    wrong_size = make_pdu(b"x", {"code": code.fingerprint, "variant": 0, "payload_bytes": 1})
    odd_metadata = pmt.cons(pmt.cons(pmt.PMT_T, pmt.PMT_T), pmt.init_u8vector(1, [0]))
    for message in [*junk, wrong_size, odd_metadata]:
        weighting._post(pmt.intern("codewords"), message)
        weighting._post(pmt.intern("feedback"), message)
    post_all(encoder, "pdus", [*junk, make_pdu(b"still here")])
    graph.run()
    assert joined(debug) == b"still here"
    assert (encoder.malformed_count(), weighting.malformed_count()) == (4, 12)


def test_sender_without_a_receiver_gives_up_and_ends(code):
    graph = gr.top_block()
    encoder, weighting = rateless.layered_encoder(code), rateless.block_weighting(code, timeout=0.2)
    graph.msg_connect(encoder, "codewords", weighting, "codewords")
    graph.connect(weighting, blocks.null_sink(gr.sizeof_gr_complex))
    status = store(graph, weighting, "status")
    post_all(encoder, "pdus", [make_pdu(b"anyone?")])
    graph.run()
    assert [pmt.to_python(m)["reason"] for m in stored(status)] == ["no feedback for 0.2 s"]


def through_channel(channel, count):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    tagger = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, 100, "packet_len")
    graph.connect(blocks.vector_source_c(np.ones(100 * count)), tagger, *channel, sink)
    graph.run()
    tags = {
        key: np.array([pmt.to_python(t.value) for t in sink.tags() if str(t.key) == key])
        for key in ("gain", "noise_var")
    }
    return np.reshape(sink.data(), (-1, 100)), tags["gain"], tags["noise_var"]


def test_channel_has_the_stated_fading_noise_and_loss():
    packets, gains, noise_vars = through_channel(
        [rateless.simulated_channel(7, "rayleigh", loss=0.25)], 3000
    )
    assert len(packets) == pytest.approx(2250, abs=90)
    assert np.mean(np.abs(gains) ** 2) == pytest.approx(1, abs=0.07)
    assert np.mean(np.abs(gains) ** 2 < 0.1) == pytest.approx(1 - math.exp(-0.1), abs=0.02)
    assert np.var(packets - gains[:, None]) == pytest.approx(10**-0.7, rel=0.01)
    assert noise_vars == pytest.approx(10**-0.7)


def test_two_channels_in_a_row_tag_their_joint_effect():
    channels = [rateless.simulated_channel(5, "rayleigh", seed=seed) for seed in (1, 2)]
    packets, gains, noise_vars = through_channel(channels, 500)
    whitened = (packets - gains[:, None]) / np.sqrt(noise_vars[:, None])
    assert np.var(whitened) == pytest.approx(1, rel=0.02)


def test_channel_carries_a_stream_without_tags():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(np.ones(50_001)), rateless.simulated_channel(10), sink)
    graph.run()
    assert len(sink.data()) == 50_001
    assert np.var(sink.data()) == pytest.approx(0.1, rel=0.03)


def test_snr_can_change_while_running(code):
    channel = rateless.simulated_channel(5)
    graph, receiver, _ = link(code, b"some data", channel, repeat=True)
    stats = store(graph, receiver, "stats")
    graph.start()
    wait_until(lambda: stats.num_messages() > 5)
    channel.set_snr_db(-4)
    changed_at = stats.num_messages()
    wait_until(lambda: stats.num_messages() > changed_at + 40)
    graph.stop()
    graph.wait()
    first, *_, last = map(pmt.to_python, stored(stats))
    assert (first["snr_db"], last["snr_db"]) == pytest.approx((5, -4))
    assert last["blocks"] > 3 * first["blocks"]


def test_file_source_waits_for_the_link(code):
    graph, file = gr.top_block(), io.BytesIO(bytes(200 * code.payload_bytes))
    source = rateless.file_source(file, code)
    debug = store(graph, source, "pdus")
    graph.start()
    wait_until(lambda: debug.num_messages() >= 64)
    source._post(pmt.intern("status"), pmt.make_dict())
    wait_until(lambda: debug.num_messages() >= 65)
    time.sleep(0.1)
    graph.stop()
    graph.wait()
    assert file.tell() == 65 * code.payload_bytes


def test_a_hundred_restarts_lose_nothing_and_leak_nothing(code):
    data = b"".join(payloads(code, 7))
    channel = rateless.simulated_channel(4)
    graph, _, debug = link(code, data, channel, repeat=True, threads=2)
    footprints = []
    for _ in range(100):
        delivered = debug.num_messages()
        graph.start()
        wait_until(lambda: debug.num_messages() > delivered)  # noqa: B023
        graph.stop()
        graph.wait()
        footprints.append([len(os.listdir(f"/proc/self/{kind}")) for kind in ("task", "fd")])
    received = joined(debug)
    assert received == (data * (len(received) // len(data) + 1))[: len(received)]
    assert np.all(np.min(footprints[-10:], axis=0) <= np.max(footprints[:10], axis=0))


@pytest.mark.parametrize(
    ("make", "error", "cause"),
    [
        (lambda: rateless.sender("narrow"), ValueError, "unknown profile 'narrow'"),
        (lambda: rateless.sender(5), TypeError, "not int"),
        (lambda: rateless.sender(window=0), ValueError, "window must be from 1 to 64"),
        (lambda: rateless.sender(timeout=math.nan), ValueError, "timeout"),
        (lambda: rateless.sender("wide", adaptive=True), ValueError, "not folded"),
        (lambda: rateless.sender("paper3", min_snr_db=-40), ValueError, "too low"),
        (lambda: rateless.receiver(combiner="zf"), ValueError, "unknown combiner"),
        (lambda: rateless.receiver(threads=1.5), TypeError, "whole number"),
        (lambda: rateless.simulated_channel(math.inf), ValueError, "snr_db"),
        (lambda: rateless.simulated_channel(3, "rice"), ValueError, "awgn, rayleigh"),
        (lambda: rateless.simulated_channel(3, loss=2), ValueError, "loss must be from 0"),
        (lambda: rateless.file_source("no/such/file"), FileNotFoundError, "no/such/file"),
    ],
)
def test_bad_arguments_are_named(make, error, cause):
    with pytest.raises(error, match=cause):
        make()
