"""The combiners' SINRs against the textbook formulas, and their memory."""

import format_reference as reference
import numpy as np
import pytest
from code_helpers import deliver, hear, new_message, random_code
from gnuradio.rateless import Code, Decoder
from gnuradio.rateless.measure.bench.receiver import _heap_bytes


def column_sinr(rows, column, interferers, combiner):
    """By the covariance of the interference, which is not how the decoder does it."""
    own, others = rows[:, column], rows[:, [c for c in interferers if c != column]]
    covariance = np.eye(len(rows)) + others @ others.conj().T
    weights = own if combiner == "mrc" else np.linalg.solve(covariance, own)
    return abs(np.vdot(weights, own)) ** 2 / np.vdot(weights, covariance @ weights).real


def layer_nats(code, rows, combiner):
    nats = np.zeros(code.layers)
    for column in range(rows.shape[1]):
        layer = column // code.folds
        end = rows.shape[1] if combiner == "independent" else (layer + 1) * code.folds
        nats[layer] += np.log1p(column_sinr(rows, column, range(end), combiner)) / code.folds
    return nats


def add_faded_blocks(code, decoder, encoder, rng, count, scale):
    """Returns their rows, scaled to unit noise."""
    rows = []
    for m in range(count):
        gain, noise_var = complex(*rng.standard_normal(2)), scale * rng.uniform(0.5, 2)
        decoder.add(m, hear(encoder, m, rng, noise_var, gain), gain, noise_var)
        rows.append(gain * code.row(m) / np.sqrt(noise_var))
    return np.array(rows, np.complex128)


@pytest.mark.parametrize("combiner", ["mmse", "mrc", "independent"])
@pytest.mark.parametrize(("folds", "count", "scale"), [(1, 2, 1), (3, 7, 1e-3), (3, 70, 5)])
def test_layer_sinr_is_the_filters_own_before_and_after_decoding(combiner, folds, count, scale):
    code = random_code(4, folds)
    rng, _, encoder, decoder = new_message(code, combiner=combiner)
    rows = add_faded_blocks(code, decoder, encoder, rng, count, scale)
    expected = np.expm1(layer_nats(code, rows, combiner))
    np.testing.assert_allclose(decoder.layer_sinr, expected, rtol=1e-3)
    decoder.decode()
    np.testing.assert_allclose(decoder.layer_sinr, expected, rtol=1e-3)


def test_a_partial_block_counts_for_its_share_of_the_symbols():
    code = random_code(3, 2)
    rng, _, encoder, decoder = new_message(code)
    rows = add_faded_blocks(code, decoder, encoder, rng, 3, 1)
    decoder.add(3, hear(encoder, 3, rng, 1)[50:150], noise_var=1, offset=50)
    share, more = 100 / code.block_symbols, np.vstack([rows, code.row(3)])
    nats = (1 - share) * layer_nats(code, rows, "mmse") + share * layer_nats(code, more, "mmse")
    np.testing.assert_allclose(decoder.layer_sinr, np.expm1(nats), rtol=1e-4)


def test_progress_is_the_mutual_information_over_the_need():
    code = random_code(4, 2)
    rng, _, encoder, decoder = new_message(code)
    assert decoder.progress == 0
    rows = add_faded_blocks(code, decoder, encoder, rng, 5, 3)
    nats = np.linalg.slogdet(np.eye(5) + rows @ rows.conj().T)[1]
    assert decoder.progress == pytest.approx(nats / 8 / np.log1p(code.required_sinr), rel=1e-5)


def test_mrc_on_a_dithered_code_adds_the_blocks_sinrs():
    code = random_code(4, dithered=True)
    rng, _, encoder, decoder = new_message(code)
    powers = np.abs(add_faded_blocks(code, decoder, encoder, rng, 6, 1)) ** 2
    expected = np.sum(powers / (1 + np.cumsum(powers, axis=1) - powers), axis=0)
    np.testing.assert_allclose(decoder.layer_sinr, expected, rtol=1e-4)


@pytest.mark.parametrize("combiner", ["mmse", "independent"])
def test_mmse_on_a_dithered_code_follows_each_symbols_matrix(combiner):
    code = random_code(3, info_bits=256, dithered=True)
    rng, _, encoder, decoder = new_message(code, combiner=combiner)
    rows = add_faded_blocks(code, decoder, encoder, rng, 4, 0.5)
    dither = np.array([reference.dither(code, m) for m in range(4)]).transpose(2, 0, 1)
    nats = np.mean([layer_nats(code, rows * signs, combiner) for signs in dither], axis=0)
    np.testing.assert_allclose(decoder.layer_sinr, np.expm1(nats), rtol=0.05)


def test_mmse_decodes_a_dithered_code_sooner_than_mrc():
    code = Code.from_profile("dithered")
    rng, payload, encoder, _ = new_message(code)
    mmse, mrc = (deliver(encoder, Decoder(code, name), rng, 8) for name in ("mmse", "mrc"))
    assert mmse[0] == mrc[0] == payload
    assert mmse[1] < mrc[1]


@pytest.mark.skipif(_heap_bytes() is None, reason="it needs glibc's mallinfo2")
@pytest.mark.parametrize(
    ("name", "ragged"), [("wide", False), ("packet", True), ("dithered", False)]
)
def test_memory_stops_growing(name, ragged):
    code = Code.from_profile(name)
    rng, _, encoder, decoder = new_message(code)
    y = hear(encoder, 0, rng, 1e6)
    start = _heap_bytes()
    held = []
    for m in range(3000):
        begin, end = sorted(rng.integers(len(y), size=2)) if ragged else (0, None)
        decoder.add(m, y[begin:end], noise_var=1e6, offset=begin)
        held.append(_heap_bytes() - start)
    assert max(held) < 16e6
    assert max(held[1500:]) < max(held[:1500]) + 0.5e6
