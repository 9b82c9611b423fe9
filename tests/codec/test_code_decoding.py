"""Messages arrive, whatever happens to their blocks on the way."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from code_helpers import deliver, hear, new_message, noise, random_code
from gnuradio.rateless import Code, Decoder, Encoder
from hypothesis import given, settings
from hypothesis import strategies as st

PACKET = Code.from_profile("packet")
PAPER4 = Code.from_profile("paper4")
DITHERED = Code.from_profile("dithered").variant(6)
EVERY_KIND = pytest.mark.parametrize("code", [PACKET, PAPER4, DITHERED], ids=lambda c: c.name)


@EVERY_KIND
@pytest.mark.parametrize("short_by", [0, 1, None])
def test_payloads_of_any_length_come_back(code, short_by):
    rng, payload, _, decoder = new_message(code)
    payload = b"" if short_by is None else payload[short_by:]
    assert deliver(Encoder(code, payload), decoder, rng, 0.3)[0] == payload
    assert decoder.decode() == payload
    assert (decoder.layers_decoded, decoder.progress) == (code.layers, 1)


@settings(max_examples=60)
@given(
    layers=st.integers(1, 6),
    folds=st.integers(1, 5),
    info_bits=st.sampled_from([80, 104, 512, 1056]),
    combiner=st.sampled_from(["mmse", "mrc", "independent"]),
    dithered=st.booleans(),
    mode=st.sampled_from(["accurate", "fast"]),
    seed=st.integers(0, 1000),
)
def test_any_code_survives_any_pieces(layers, folds, info_bits, combiner, dithered, mode, seed):
    code = random_code(layers, 1 if dithered else folds, 3, info_bits, dithered)
    rng, payload, encoder, decoder = new_message(code, seed, combiner=combiner, mode=mode)
    for _ in range(3000):
        m, gain = int(rng.integers(200)), complex(*rng.standard_normal(2))
        begin, end = sorted(rng.integers(code.block_symbols + 1, size=2))
        if rng.random() < 0.5:
            begin, end = 0, None
        decoder.add(m, hear(encoder, m, rng, 0.5, gain)[begin:end], gain, 0.5, begin)
        if decoder.decode() is not None:
            break
    assert decoder.decode() == payload


@EVERY_KIND
@pytest.mark.parametrize("first", [1, 10**6])
def test_lost_opening_blocks_still_decode(code, first):
    rng, payload, encoder, decoder = new_message(code)
    assert deliver(encoder, decoder, rng, 0.3, range(first, first + 500))[0] == payload


@EVERY_KIND
def test_order_does_not_matter(code):
    rng, payload, encoder, decoder = new_message(code)
    _, count = deliver(encoder, decoder, rng, 0.5)
    backwards = range(count + count // 10, -1, -1)
    assert deliver(encoder, Decoder(code), rng, 0.5, backwards)[0] == payload


@EVERY_KIND
def test_the_same_samples_count_once(code):
    rng, _, encoder, decoder = new_message(code)
    once = Decoder(code)
    for m in range(3):
        y = hear(encoder, m, rng, 1)
        once.add(m, y, noise_var=1)
        for eighths in [1, 2, 2, 5, 3, 8, 8, 4]:
            decoder.add(m, y[: len(y) * eighths // 8], noise_var=1)
    np.testing.assert_allclose(decoder.layer_sinr, once.layer_sinr, rtol=1e-5)


def test_a_block_heard_again_with_fresh_noise_is_combined():
    rng, payload, encoder, decoder = new_message(PAPER4)
    delivered, count = deliver(encoder, decoder, rng, 1, [0] * 12)
    assert delivered == payload
    assert count >= 6  # one block needs about 9 dB


@pytest.mark.parametrize("piece", [1, 7, 100])
def test_small_pieces_in_order_lose_nothing(piece):
    code = PACKET.variant(2)
    rng, payload, encoder, decoder = new_message(code)
    whole = Decoder(code)
    for m in range(16):
        y = hear(encoder, m, rng, 0.01)
        whole.add(m, y, noise_var=0.01)
        for offset in range(0, len(y), piece):
            decoder.add(m, y[offset : offset + piece], noise_var=0.01, offset=offset)
    np.testing.assert_allclose(decoder.layer_sinr, whole.layer_sinr, rtol=1e-5)
    assert decoder.decode() == payload


@EVERY_KIND
@pytest.mark.parametrize("gain", [1e-15j, -3e15])
def test_the_signals_scale_does_not_matter(code, gain):
    counts = []
    for each in 1, gain:
        rng, payload, encoder, decoder = new_message(code)
        delivered, count = deliver(encoder, decoder, rng, 0.2 * abs(each) ** 2, gain=each)
        assert delivered == payload
        counts.append(count)
    assert abs(counts[0] - counts[1]) <= 1


@EVERY_KIND
@pytest.mark.parametrize("true_noise_var", [0, 0.3])
def test_a_noise_variance_of_zero_still_decodes(code, true_noise_var):
    rng, payload, encoder, decoder = new_message(code)
    for m in range(200):
        decoder.add(m, hear(encoder, m, rng, true_noise_var), noise_var=0)
        if decoder.decode() is not None:
            break
    assert decoder.decode() == payload


@EVERY_KIND
def test_worthless_blocks_do_not_spoil_a_message(code):
    rng, payload, encoder, decoder = new_message(code)
    size = code.block_symbols
    decoder.add(0, noise(rng, size, 1), gain=0, noise_var=0)
    decoder.add(0, np.zeros(size, np.complex64), noise_var=0.1)
    decoder.add(0, np.zeros(0, np.complex64), noise_var=0.1)
    decoder.add(1, np.full(size, 3e38 + 3e38j, np.complex64), noise_var=0.1)
    decoder.add(2, noise(rng, size, 1e4), noise_var=0.1)
    assert decoder.decode() is None
    delivered, count = deliver(encoder, decoder, rng, 0.1)
    assert delivered == payload
    assert count <= deliver(encoder, Decoder(code), rng, 0.1)[1] + 1


@pytest.mark.parametrize("dithered", [False, True])
def test_weights_replace_the_codes_row(dithered):
    code = random_code(dithered=dithered)
    rng, payload, encoder, decoder = new_message(code)
    ladder = np.sqrt([1 / 13, 3 / 13, 9 / 13])
    assert deliver(encoder, decoder, rng, 0.01, [0], weights=ladder)[0] == payload
    unaware = Decoder(code)
    unaware.add(0, hear(encoder, 0, rng, 0.01, weights=ladder), noise_var=0.01)
    assert unaware.decode() is None


def test_the_independent_receiver_needs_all_blocks_of_a_perfect_code():
    rng, payload, encoder, decoder = new_message(PAPER4, combiner="independent")
    assert deliver(encoder, decoder, rng, 1.2) == (payload, 4)
    assert deliver(encoder, Decoder(PAPER4, "independent"), rng, 0.1)[1] > 1
    assert deliver(encoder, Decoder(PAPER4), rng, 0.1)[1] == 1


def test_guessing_gives_bits_below_the_threshold_and_spoils_nothing():
    rng, payload, encoder, decoder = new_message(PAPER4)
    assert deliver(encoder, decoder, rng, 1, range(2))[0] is None
    wrong = np.frombuffer(decoder._guess(), np.uint8) ^ np.frombuffer(payload, np.uint8)
    assert 0.02 < np.unpackbits(wrong).mean() < 0.4
    assert deliver(encoder, decoder, rng, 1, range(2, 4))[0] == payload
    assert decoder._guess() == payload


def test_hopeless_messages_cost_no_turbo_decoding():
    code = Code.from_profile("wide")
    rng, payload, encoder, decoder = new_message(code)
    deliver(encoder, decoder, rng, 0.1, range(36))
    assert decoder._work() == (0, 0)
    assert deliver(encoder, decoder, rng, 0.1, range(36, 50))[0] == payload
    assert decoder._work()[0] < 5 * code.layers


def test_threads_may_share_a_decoder():
    rng, payload, encoder, decoder = new_message(PACKET)
    blocks = [hear(encoder, m, rng, 1) for m in range(100)]

    def add(m):
        decoder.add(m, blocks[m], noise_var=1)
        return decoder.decode(), decoder.progress, decoder.layer_sinr

    with ThreadPoolExecutor(4) as pool:
        assert {result[0] for result in pool.map(add, range(100))} == {None, payload}
