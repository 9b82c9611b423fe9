"""A gain and a noise variance for each symbol, and blocks in any pieces."""

import itertools

import numpy as np
import pytest
from code_helpers import hear, new_message, noise, random_code
from gnuradio.rateless import Code, Decoder
from gnuradio.rateless.measure.bench import layouts
from test_code_combining import layer_nats

WIDE, PACKET = Code.from_profile("wide"), Code.from_profile("packet")


def turned(rng, levels):
    return (levels * np.exp(2j * np.pi * rng.random(len(levels)))).astype(np.complex64)


def add_block(decoder, encoder, rng, m, gains, noise_vars):
    y = gains * encoder.block(m) + noise(rng, len(gains), 1) * np.sqrt(noise_vars)
    decoder.add(m, y, gains, noise_vars)


def blocks_needed(code, add, **options):
    rng, payload, encoder, decoder = new_message(code, **options)
    for m in range(2000):
        add(decoder, encoder, rng, m)
        if (result := decoder.decode()) is not None:
            assert result == payload
            return m + 1, decoder
    raise AssertionError("it never decoded")


@pytest.mark.parametrize("combiner", ["mmse", "mrc", "independent"])
@pytest.mark.parametrize(("count", "moves"), [(7, True), (100, False)])
def test_each_kind_of_place_gets_its_own_exact_filter(combiner, count, moves):
    code = random_code(4, 3, info_bits=1024)
    rng, _, encoder, decoder = new_message(code, combiner=combiner)
    kinds, levels = rng.integers(3, size=code.block_symbols), np.array([0.1, 1, 10])
    rows = []
    for m in range(count):
        snrs = (rng.permutation(levels) if moves else levels) * rng.uniform(1, 3) * 7 / count
        noise_vars = rng.uniform(0.1, 10, len(kinds))
        add_block(
            decoder, encoder, rng, m, turned(rng, (snrs[kinds] * noise_vars) ** 0.5), noise_vars
        )
        rows.append(np.sqrt(snrs)[:, None] * code.row(m))
        decoder.decode()
    nats = [layer_nats(code, np.array(rows)[:, kind], combiner) for kind in range(3)]
    expected = np.expm1(np.bincount(kinds) / len(kinds) @ np.array(nats))
    np.testing.assert_allclose(decoder.layer_sinr, expected, rtol=0.01)


def test_mrc_on_a_dithered_code_weighs_each_symbol():
    code = random_code(4, dithered=True)
    rng, _, encoder, decoder = new_message(code)
    sinr = 0
    for m in range(5):
        snrs = np.resize(rng.exponential(3, 4), code.block_symbols)
        add_block(decoder, encoder, rng, m, turned(rng, snrs**0.5), 1.0)
        powers = snrs[:4, None] * abs(code.row(m)) ** 2
        sinr += powers / (1 + np.cumsum(powers, axis=1) - powers)
    np.testing.assert_allclose(decoder.layer_sinr, np.expm1(np.log1p(sinr).mean(0)), rtol=1e-4)


@pytest.mark.parametrize(
    ("profile", "combiner"),
    [("packet", None), ("paper3", None), ("dithered", "mmse"), ("bulk", None)],
)
def test_jammed_symbols_that_are_named_cost_no_more_than_lost_ones(profile, combiner):
    code = Code.from_profile(profile)
    hit = np.arange(code.block_symbols) % 10 == 0

    def needed(gains, noise_vars):
        def add(decoder, encoder, rng, m):
            add_block(decoder, encoder, rng, m, gains, noise_vars)

        return blocks_needed(code, add, combiner=combiner)[0]

    clear = needed(np.ones(len(hit)), 1.0)
    assert clear <= needed(np.ones(len(hit)), np.where(hit, 1e4, 1)) <= 1.25 * clear + 1
    assert clear <= needed(1.0 * ~hit, 1.0 * ~hit) <= 1.25 * clear + 1


def test_gains_that_are_new_for_every_symbol_beat_a_linear_equaliser():
    snrs = np.random.default_rng(1).exponential(100, (60, WIDE.block_symbols))

    def needed(snrs):
        def add(decoder, encoder, rng, m):
            add_block(decoder, encoder, rng, m, turned(rng, snrs[m] ** 0.5), 1.0)

        return blocks_needed(WIDE, add)[0]

    equalised = 1 / np.mean(1 / (1 + snrs), axis=1, keepdims=True) - 1
    assert needed(snrs) <= 0.95 * needed(np.broadcast_to(equalised, snrs.shape))


def test_pieces_of_48_symbols_with_their_own_gains_decode_as_whole_blocks_do():
    def add(decoder, encoder, rng, m):
        block = encoder.block(m)
        for begin in range(0, len(block), 48):
            gain, x = 1 + 0.02 * rng.standard_normal(), block[begin : begin + 48]
            decoder.add(m, gain * x + noise(rng, len(x), 10**-1.5), gain, 10**-1.5, begin)

    assert 28 <= blocks_needed(WIDE, add)[0] <= 31


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("profile", ["packet", "paper3", "dithered"])
def test_any_cut_in_any_order_decodes(profile, seed):
    code = Code.from_profile(profile)
    noise_var = [0.1, 1, 8][seed % 3]

    def whole(decoder, encoder, rng, m):
        decoder.add(m, hear(encoder, m, rng, noise_var), noise_var=noise_var)

    count = int(1.1 * blocks_needed(code, whole, seed=seed)[0]) + 1
    rng, payload, encoder, decoder = new_message(code, seed)
    pieces = []
    for m in range(count):
        y = hear(encoder, m, rng, noise_var)
        edges = np.unique([0, *rng.integers(len(y), size=rng.integers(6)), len(y)])
        pieces += [(m, y[begin:end], begin) for begin, end in itertools.pairwise(edges)]
    for turn, index in enumerate(rng.permutation(len(pieces))):
        m, y, begin = pieces[index]
        gain = np.complex64(rng.uniform(0.5, 2) * np.exp(1j * turn))
        decoder.add(m, gain * y, gain, abs(gain) ** 2 * noise_var, begin)
        if turn % 5 == 0:
            decoder.decode()
    assert decoder.decode() == payload


def test_arrays_of_one_value_are_that_value():
    rng, _, encoder, by_numbers = new_message(PACKET)
    by_arrays, ones = Decoder(PACKET), np.ones(PACKET.block_symbols)
    for m in range(10):
        y = hear(encoder, m, rng, 0.25, 0.5j)
        by_numbers.add(m, y, 0.5j, 0.25)
        by_arrays.add(m, y, 0.5j * ones if m % 3 else 0.5j, 0.25 * ones if m % 2 else 0.25)
    np.testing.assert_allclose(by_arrays.layer_sinr, by_numbers.layer_sinr, rtol=1e-5)


@pytest.mark.parametrize("profile", ["wide", "bulk"])
def test_a_message_at_0_db_holds_under_16_mb_whatever_its_gains(profile):
    code, held = Code.from_profile(profile), []

    def add(decoder, encoder, rng, m):
        held.append(decoder._memory_bytes())
        snrs = np.resize(rng.exponential(1, 20), code.block_symbols)
        add_block(decoder, encoder, rng, m, turned(rng, snrs**0.5), 1.0)

    blocks_needed(code, add)
    assert 2e6 < max(held) < 16e6


@pytest.mark.parametrize("combiner", ["mmse", "mrc"])
def test_gains_and_noise_of_any_size_leave_the_message_decodable(combiner):
    code = random_code(2, 2)
    rng, payload, encoder, decoder = new_message(code, combiner=combiner)
    for m in range(150):
        gains = turned(rng, 10 ** rng.uniform(-30, 18, code.block_symbols))
        noise_vars = np.float32(abs(gains) ** 2 * 10 ** rng.uniform(-20, 2, len(gains)))
        add_block(decoder, encoder, rng, m, gains, noise_vars)
        assert np.isfinite(decoder.progress)
        assert np.isfinite(decoder.layer_sinr).all()
    assert decoder.decode() == payload


def test_a_place_that_keeps_its_carrier_beats_spreading():
    spread, kept = (
        layouts.efficiency(WIDE, "equal-paths", 20, layout, 2)
        for layout in ("spread", "place keeps carrier")
    )
    assert spread + 0.1 < kept > 0.7
