"""A code gives the same symbols on every machine and in every release."""

import format_reference as reference
import numpy as np
import pytest
from code_helpers import random_code
from gnuradio.rateless import Code, Encoder

CODES = {
    "plain": lambda: random_code(),
    "folded with filler": lambda: random_code(layers=5, folds=7, rows=9, info_bits=104),
    "shortest": lambda: random_code(layers=4, folds=16, info_bits=40),
    "dithered": lambda: random_code(layers=4, dithered=True),
    "packet": lambda: Code.from_profile("packet"),
    "paper3": lambda: Code.from_profile("paper3"),
}


@pytest.mark.parametrize("name", CODES)
def test_blocks_follow_the_format_page(name):
    code = CODES[name]()
    payload = np.random.default_rng(0).bytes(code.payload_bytes - 1)
    numbers = [0, 1, len(code.gains), len(code.gains) + 13, 1000, 2**64 - 1]
    encoder = Encoder(code, payload)
    for m, expected in zip(numbers, reference.blocks(code, payload, numbers), strict=True):
        np.testing.assert_allclose(encoder.block(m), expected, atol=1e-5)


def test_codewords_are_the_packed_turbo_streams():
    code = random_code()
    streams = reference.codewords(code, reference.message_bytes(code, b"abc"))
    expected = np.packbits(streams, axis=2).reshape(code.layers, -1)
    encoder = Encoder(code, b"abc")
    np.testing.assert_array_equal(encoder.codewords, expected)
    copy = Encoder.from_codewords(code, encoder.codewords)
    np.testing.assert_array_equal(copy.block(7), encoder.block(7))


def test_the_generator_is_splitmix64():
    assert reference.mix(0) == 0xE220A8397B1DCDAF  # the first output for the seed 0


def test_the_format_pages_example_holds():
    code = Code([[0.6, 0.8j]], layers=2, info_bits=64)
    assert reference.message_bytes(code, b"Hi").hex() == "000248690000d2a472be"
    assert code.fingerprint == 0x74015CD9
    encoder = Encoder(code, b"Hi")
    np.testing.assert_allclose(
        encoder.block(0)[:3], [0.9899 - 0.9899j, -0.1414 - 0.9899j, 0.1414 + 0.9899j], atol=1e-4
    )
    np.testing.assert_allclose(
        encoder.block(2)[:3], [1.0000 - 0.0000j, 1.0000 - 1.0000j, -1.0000 + 1.0000j], atol=1e-4
    )


@pytest.mark.parametrize(
    ("name", "fingerprint", "symbols"),
    [
        ("paper3", 0x0227FE2B, [1.1965 - 1.1965j, -0.7071 - 0.4082j]),
        ("paper4", 0x4A67DC80, [1.3553 - 1.3553j, 0.7071 + 0.7071j]),
        ("wide", 0x96941145, [-0.2365 + 1.2225j, -0.0437 + 0.9523j]),
        ("fast", 0x45EB0B7A, [-1.5981 - 0.2768j, 0.7071 - 0.7071j]),
        ("packet", 0x76F67C59, [-0.0863 - 0.4093j, -0.4516 + 0.4315j]),
    ],
)
def test_profiles_keep_their_symbols(name, fingerprint, symbols):
    code = Code.from_profile(name)
    encoder = Encoder(code, b"golden")
    assert code.fingerprint == fingerprint
    np.testing.assert_allclose([encoder.block(0)[0], encoder.block(500)[-1]], symbols, atol=1e-4)


def test_variants_keep_their_sizes():
    packet = Code.from_profile("packet")
    assert [packet.variant(i).info_bits for i in range(16)] == [
        1248,
        944,
        704,
        528,
        400,
        304,
        224,
        168,
        128,
        96,
        72,
        56,
        40,
        40,
        40,
        40,
    ]


@pytest.mark.parametrize("fill", [b"", b"\0", b"\xff", b"U"])
@pytest.mark.parametrize("name", ["wide", "paper4", "dithered"])
def test_any_payload_goes_out_at_unit_power(name, fill):
    code = Code.from_profile(name)
    encoder = Encoder(code, fill * code.payload_bytes)
    powers = [np.mean(np.abs(encoder.block(m)) ** 2) for m in [*range(12), 200, 10**9]]
    assert np.mean(powers) == pytest.approx(1, abs=0.03)
    assert max(powers) < 1.15


def test_rows_past_the_design_come_in_unitary_rounds():
    code = random_code(layers=3, folds=4, rows=5)
    rows = np.array([code.row(m) for m in range(5 + 12, 5 + 24)])
    np.testing.assert_allclose(rows.conj().T @ rows, np.eye(12), atol=1e-6)
