"""No wrong byte comes out, and bad arguments get an error that says what is wrong."""

import re

import format_reference as reference
import numpy as np
import pytest
from code_helpers import deliver, hear, new_message, noise, random_code
from gnuradio.rateless import Code, Decoder, Encoder

PACKET = Code.from_profile("packet")


def test_ten_thousand_messages_around_threshold_deliver_no_wrong_byte():
    # Short codewords fail most often, and each block is sent at the edge of what they can take.
    code = Code.from_profile("paper3").variant(10)
    rng = np.random.default_rng(0)
    delivered = 0
    for _ in range(10_000):
        payload = rng.bytes(int(rng.integers(code.payload_bytes + 1)))
        noise_var = 10 ** -rng.uniform(-0.02, 0.18)
        result, _ = deliver(Encoder(code, payload), Decoder(code), rng, noise_var, range(2))
        assert result in (None, payload)
        delivered += result is not None
    assert 2000 < delivered < 8000


@pytest.mark.parametrize("name", ["packet", "paper3", "dithered"])
@pytest.mark.parametrize("kind", ["silence", "noise", "carrier", "another code"])
def test_what_is_not_a_message_never_decodes(name, kind):
    code = Code.from_profile(name).variant(4)
    rng = np.random.default_rng(0)
    size = code.block_symbols
    stranger = Encoder(random_code(2, code.folds, info_bits=code.info_bits), b"other")
    decoder = Decoder(code)
    for m in range(150):
        y = {
            "silence": np.zeros(size, np.complex64),
            "noise": noise(rng, size, 1.1),
            "carrier": np.ones(size, np.complex64),
            "another code": stranger.block(m),
        }[kind]
        decoder.add(m, y, noise_var=0.1)
        assert decoder.decode() is None


def test_layers_that_pass_alone_but_not_together_are_taken_back():
    code = random_code(layers=2, rows=2)
    rng, payload, encoder, decoder = new_message(code)
    other = Encoder(code, rng.bytes(code.payload_bytes))
    mixed = Encoder.from_codewords(code, np.array([encoder.codewords[0], other.codewords[1]]))
    assert deliver(mixed, decoder, rng, 0.1, range(4))[0] is None
    assert decoder._work()[0] >= 2
    assert decoder.layers_decoded == 0
    assert deliver(encoder, decoder, rng, 0.01, range(4, 30))[0] == payload


def test_a_length_beyond_the_message_is_refused_even_with_good_checks():
    code = random_code()
    message = reference.message_bytes(code, b"")
    body = b"\xff\xff" + message[2:-4]
    streams = reference.codewords(code, body + reference.zlib.crc32(body).to_bytes(4, "big"))
    forged = Encoder.from_codewords(code, np.packbits(streams, axis=2))
    assert deliver(forged, Decoder(code), np.random.default_rng(0), 0.01, range(9))[0] is None


def test_a_stale_block_of_another_message_only_delays():
    rng, payload, encoder, decoder = new_message(PACKET)
    decoder.add(3, hear(Encoder(PACKET, b"old"), 3, rng, 0.1), noise_var=0.1)
    assert deliver(encoder, decoder, rng, 0.1)[0] == payload


GOOD = np.ones(PACKET.block_symbols, np.complex64)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"y": np.append(GOOD[1:], np.nan)}, ValueError, "NaN"),
        ({"y": np.append(GOOD[1:], complex(0, np.inf))}, ValueError, "infinity"),
        ({"y": GOOD.astype(complex) * 1e300}, ValueError, "infinity"),
        ({"y": GOOD.real}, TypeError, "complex64.*float32"),
        ({"y": b"bytes"}, TypeError, "complex"),
        ({"y": GOOD[None]}, ValueError, "one-dimensional"),
        ({"y": np.append(GOOD, 1j)}, ValueError, "236 samples.*235 symbols"),
        ({"offset": 1}, ValueError, "offset 1"),
        ({"offset": -1}, ValueError, "offset"),
        ({"m": -1}, ValueError, "block number"),
        ({"m": 1.5}, TypeError, "block number"),
        ({"m": GOOD}, TypeError, "block number"),
        ({"noise_var": -0.1}, ValueError, "noise_var.*-0.1"),
        ({"noise_var": np.nan}, ValueError, "noise_var"),
        ({"noise_var": np.inf}, ValueError, "noise_var"),
        ({"noise_var": 1j}, TypeError, "noise_var"),
        ({"gain": np.nan}, ValueError, "gain"),
        ({"gain": GOOD[1:]}, ValueError, "gain.*one for each"),
        ({"gain": GOOD * np.nan}, ValueError, "gain"),
        ({"noise_var": GOOD}, TypeError, "noise_var"),
        ({"noise_var": -abs(GOOD)}, ValueError, "noise_var"),
        ({"weights": [1, 0]}, ValueError, "80 entries"),
        ({"weights": [np.nan] * 80}, ValueError, "weights must be finite"),
    ],
)
def test_a_bad_block_is_refused_and_the_message_kept(arguments, error, words):
    rng, payload, encoder, decoder = new_message(PACKET)
    deliver(encoder, decoder, rng, 0.1, range(10))
    before = decoder.progress
    with pytest.raises(error, match=words):
        decoder.add(**{"m": 10, "y": GOOD, "noise_var": 0.1} | arguments)
    assert decoder.progress == before
    assert deliver(encoder, decoder, rng, 0.1, range(10, 25))[0] == payload


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Encoder(PACKET, bytes(1525)), ValueError, "1525 bytes.*holds 1524"),
        (lambda: Encoder(PACKET, "text"), TypeError, "bytes, not str"),
        (lambda: Encoder(PACKET, 5), TypeError, "bytes, not int"),
        (lambda: Encoder(PACKET, np.zeros(4)), TypeError, "uint8.*float64"),
        (lambda: Encoder("packet", b""), TypeError, "from_profile"),
        (lambda: Encoder(PACKET, b"").block(-1), ValueError, "block number"),
        (lambda: Encoder(PACKET, b"").block(0, [1]), ValueError, "80 entries"),
        (lambda: Encoder.from_codewords(PACKET, b"abc"), ValueError, "10 layers of 471 bytes"),
        (lambda: Decoder(PACKET, "zf"), ValueError, "'zf'.*mmse, mrc, independent"),
        (lambda: Decoder(PACKET, mode="slow"), ValueError, "accurate, fast"),
        (lambda: Decoder(PACKET, iterations=0), ValueError, "iterations"),
        (lambda: Code.from_profile("../wide"), ValueError, "unknown profile.*packet"),
        (lambda: PACKET.variant(16), ValueError, "variant.*15"),
        (lambda: PACKET.variant_for(1525), ValueError, "1524"),
        (lambda: Code([[1]], layers=1, info_bits=1000), ValueError, "info_bits.*992 and 1008"),
        (lambda: Code([[1]], layers=1, info_bits=40), ValueError, "no room"),
        (lambda: Code([[1, 1]], layers=1, folds=2, dithered=True), ValueError, "folds"),
        (lambda: Code(np.ones((1, 17)), layers=17, dithered=True), ValueError, "16"),
        (lambda: Code(np.ones((1, 320)), layers=20, folds=16), ValueError, "256"),
        (lambda: Code(np.ones((1025, 1)), layers=1), ValueError, "1024"),
        (lambda: Code([1, 1], layers=2), ValueError, "gains.*shape"),
    ],
)
def test_mistakes_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("form", [np.asarray, memoryview])
@pytest.mark.parametrize("shape", [(8, 100), (1, 100), (2, 4, 100)], ids=str)
def test_batch_of_payloads_is_not_taken_as_one_message(shape, form):
    batch = form(np.zeros(shape, np.uint8))
    with pytest.raises(ValueError, match=re.escape(str(shape)) + ".*each row.*tobytes"):
        Encoder(PACKET, batch)


@pytest.mark.parametrize("form", [np.asarray, memoryview, bytearray])
def test_one_row_of_bytes_is_a_payload_in_any_form(form):
    row = np.arange(200, dtype=np.uint8)[::2]
    assert np.array_equal(Encoder(PACKET, form(row)).block(0), Encoder(PACKET, bytes(row)).block(0))


@pytest.mark.parametrize("shape", [(471, 10), (2, 5, 471), (10, 157, 3)], ids=str)
def test_codewords_of_the_right_size_and_the_wrong_shape_are_refused(shape):
    with pytest.raises(ValueError, match="10 layers.*" + re.escape(str(shape))):
        Encoder.from_codewords(PACKET, np.zeros(shape, np.uint8))
