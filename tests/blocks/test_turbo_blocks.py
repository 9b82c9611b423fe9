"""The PDU blocks and the FECAPI objects, through the scheduler."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, gr, pdu, rateless
from gnuradio.rateless import lte
from lte.lte_rig import random_bits, through_noise
from numpy.testing import assert_array_equal


def make_pdu(data, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.to_pmt(np.ascontiguousarray(data).ravel()))


def exchange(block, messages, count, port="pdus", outputs=("pdus",)):
    """Post messages to a block, and return the (metadata, data) that each output port gave."""
    graph = gr.top_block()
    stores = [blocks.message_debug() for _ in outputs]
    for output, store in zip(outputs, stores, strict=True):
        graph.msg_connect(block, output, store, "store")
    graph.start()
    for message in messages:
        block.to_basic_block()._post(pmt.intern(port), message)
    deadline = time.monotonic() + 60
    while sum(store.num_messages() for store in stores) < count and time.monotonic() < deadline:
        time.sleep(0.002)
    graph.stop()
    graph.wait()
    pdus = [[store.get_message(i) for i in range(store.num_messages())] for store in stores]
    got = [[(pmt.to_python(pmt.car(p)), pmt.to_python(pmt.cdr(p))) for p in one] for one in pdus]
    return got if len(outputs) > 1 else got[0]


def length_tags(lengths):
    starts = np.cumsum([0, *lengths[:-1]])
    return [
        gr.python_to_tag((int(start), pmt.intern("len"), pmt.from_long(length), pmt.PMT_NIL))
        for start, length in zip(starts, lengths, strict=True)
    ]


@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize(("coded_bits", "rv"), [(0, 0), (2500, 1)])
def test_pdu_blocks_carry_a_payload_and_its_metadata_through_noise(packed, coded_bits, rv):
    settings = {"packed": packed, "coded_bits": coded_bits, "rv": rv}
    bits = random_bits(1000)
    payload = np.packbits(bits) if packed else bits
    encoder = rateless.turbo_encoder(1024, "24A", **settings)
    ((metadata, coded),) = exchange(encoder, [make_pdu(payload, number=7)], 1)
    streams = lte.encode(lte.attach_crc(bits))
    assert_array_equal(coded, lte.rate_match(streams, 2500, rv) if coded_bits else streams.ravel())

    decoder = rateless.turbo_decoder(1024, "24A", **settings)
    ((metadata, decoded),) = exchange(decoder, [make_pdu(through_noise(coded, 5), **metadata)], 1)
    assert_array_equal(decoded, payload)
    assert metadata["number"] == 7
    assert metadata["iterations"] < 6


def test_noise_and_silence_leave_by_the_fail_port_after_the_iterations_last_set():
    decoder = rateless.turbo_decoder(104, "24B")
    decoder.set_iterations(9)
    decoder.set_mode("accurate")
    llrs = through_noise(random_bits(324), 2), np.zeros(324, np.float32)
    passed, failed = exchange(decoder, map(make_pdu, llrs), 2, outputs=("pdus", "fail"))
    assert not passed
    assert [metadata["iterations"] for metadata, _ in failed] == [9, 9]


@pytest.mark.parametrize(
    ("make", "good", "bad_value"),
    [
        (rateless.turbo_encoder, np.ones(40, np.uint8), np.full(40, 2, np.uint8)),
        (rateless.turbo_decoder, np.ones(132, np.float32), np.ones(132, np.uint8)),
    ],
)
def test_malformed_pdus_are_counted_and_the_flowgraph_goes_on(make, good, bad_value):
    block = make(40, packed=False)
    malformed = [
        pmt.PMT_NIL,
        pmt.intern("hello"),
        pmt.cons(pmt.PMT_NIL, pmt.from_long(3)),
        pmt.cons(pmt.from_long(3), pmt.to_pmt(good)),
        make_pdu(good[:-1]),
        make_pdu(good[:0]),
        make_pdu(good.astype(np.complex64)),
        make_pdu(bad_value),
    ]
    assert len(exchange(block, [*malformed, make_pdu(good)], 1)) == 1
    assert block.malformed_count() == len(malformed)


def test_a_finite_flowgraph_of_stock_and_turbo_blocks_handles_every_pdu():
    bits = random_bits(300, 40)
    llr = through_noise(lte.encode(bits), 12).ravel()
    graph, store = gr.top_block(), blocks.message_debug()
    source = blocks.vector_source_f(llr, tags=length_tags([132] * 300))
    to_pdu, decoder = pdu.tagged_stream_to_pdu(gr.types.float_t, "len"), rateless.turbo_decoder(40)
    encoder = rateless.turbo_encoder(40)
    graph.connect(source, to_pdu)
    graph.msg_connect(to_pdu, "pdus", decoder, "pdus")
    graph.msg_connect(decoder, "pdus", encoder, "pdus")
    graph.msg_connect(encoder, "pdus", store, "store")
    graph.run()
    coded = [pmt.u8vector_elements(pmt.cdr(store.get_message(i))) for i in range(300)]
    assert_array_equal(coded, lte.encode(bits).reshape(300, -1))


@pytest.mark.parametrize(
    "make", [rateless.turbo_encoder, rateless.turbo_decoder, lte.fec_encoder, lte.fec_decoder]
)
def test_a_wrong_size_names_the_nearest(make):
    with pytest.raises(ValueError, match="nearest are 992 and 1008"):
        make(1000)


def run_stream(block, data, lengths=()):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    make_source = blocks.vector_source_b if data.dtype == np.uint8 else blocks.vector_source_f
    source = make_source(data, tags=length_tags(lengths) if lengths else [])
    if lengths:
        source.set_min_output_buffer(2 * max(lengths))  # a tagged packet must fit its buffer
    graph.connect(source, block, sink)
    graph.run()
    return np.array(sink.data(), np.uint8)


@pytest.mark.parametrize(
    ("size", "threading", "copies"), [(40, None, 1), (6144, None, 1), (512, "capillary", 2)]
)
def test_fecapi_works_in_the_extended_stream_blocks(size, threading, copies):
    bits = random_bits(8, size)
    encoders = [lte.fec_encoder(size) for _ in range(copies)]
    decoders = [lte.fec_decoder(size, mode="accurate") for _ in range(copies)]
    coded = run_stream(fec.extended_encoder(encoders, threading, "11"), bits.ravel())
    assert_array_equal(coded, lte.encode(bits).ravel())
    decoded = run_stream(fec.extended_decoder(decoders, threading), through_noise(coded, 5))
    assert_array_equal(decoded, bits.ravel())


FRAME_BITS = [6144, 8, 40, 1000, 2056, 512, 6136]


def test_fecapi_works_in_the_tagged_blocks_with_frames_of_any_whole_bytes():
    bits = random_bits(sum(FRAME_BITS))
    encoder = fec.extended_tagged_encoder(lte.fec_encoder(), "11", "len")
    decoder = fec.extended_tagged_decoder(lte.fec_decoder(), lentagname="len")
    coded = run_stream(encoder, bits, FRAME_BITS)
    decoded = run_stream(decoder, through_noise(coded, 5), [3 * n + 12 for n in FRAME_BITS])
    assert_array_equal(decoded, bits)


@pytest.mark.parametrize("packed", [False, True])
def test_fecapi_works_in_the_async_blocks_with_frames_of_any_whole_bytes(packed):
    frames = [random_bits(n, seed=n) for n in [*range(16, 6144, 296), *FRAME_BITS]]
    frames = [np.packbits(frame) for frame in frames] if packed else frames
    encoder = fec.async_encoder(lte.fec_encoder(), packed, False, False)
    decoder = fec.async_decoder(lte.fec_decoder(), packed, False)
    coded = [
        data for _, data in exchange(encoder, map(make_pdu, frames), len(frames), "in", ["out"])
    ]
    llrs = [through_noise(np.unpackbits(data) if packed else data, 6) for data in coded]
    decoded = exchange(decoder, map(make_pdu, llrs), len(frames), "in", ["out"])
    for frame, (_, data) in zip(frames, decoded, strict=True):
        assert_array_equal(data, frame)


def test_fecapi_decoder_survives_frames_of_wrong_lengths():
    bits = random_bits(104)
    llrs = [np.ones(n, np.float32) for n in (12, 20, 100, 323, 5000)]
    llrs.append(through_noise(lte.encode(bits), 6))
    decoder = fec.async_decoder(lte.fec_decoder(104), False)
    decoded = exchange(decoder, map(make_pdu, llrs), len(llrs), "in", ["out"])
    assert_array_equal(decoded[-1][1], bits)


def test_fecapi_stops_early_on_a_crc_and_reports_its_iterations():
    bits = lte.attach_crc(random_bits(1000))
    decoder = fec.async_decoder(lte.fec_decoder(1024, 20, crc="24A"), False)
    llr = through_noise(lte.encode(bits), 4)
    ((metadata, decoded),) = exchange(decoder, [make_pdu(llr)], 1, "in", ["out"])
    assert_array_equal(decoded, bits)
    assert 1 <= metadata["iterations"] <= 3
