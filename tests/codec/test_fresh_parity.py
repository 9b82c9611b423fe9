"""Version 2 of the code file: fresh parity past the designed rows, and the profile bulk."""

import json

import format_reference as reference
import numpy as np
import pytest
from code_helpers import deliver, hear, new_message, random_code
from gnuradio.rateless import Code, Decoder, Encoder

BULK = Code.from_profile("bulk")
FILE = {
    "format": "gr-rateless code",
    "version": 2,
    "layers": 2,
    "info_bits": 64,
    "extra_parity": 1,
    "parts_per_block": 4,
    "gains": [[0.6, [0, 0.8]]],
}


def extended(extra_parity, **sizes):
    code = random_code(**sizes)
    shape = {key: getattr(code, key) for key in ("layers", "folds", "info_bits")}
    return Code(code.gains, extra_parity=extra_parity, **shape)


def load(tmp_path, **changes):
    (tmp_path / "c.json").write_text(json.dumps(FILE | changes))
    return Code.load(tmp_path / "c.json")


@pytest.mark.parametrize(
    "code",
    [BULK, BULK.variant(15), extended(1), extended(2, layers=5, folds=7, rows=9, info_bits=104)],
    ids=["bulk", "its shortest variant", "one polynomial", "odd sizes"],
)
def test_blocks_follow_the_format_page(code):
    payload = np.random.default_rng(0).bytes(code.payload_bytes - 1)
    first, count = len(code.gains), reference.parity_blocks(code)
    places = [-1, 0, count // 2, count - 1, count, count + 5, code.usable_columns + 1]
    numbers = [0, *(first + place for place in places), 2**64 - 1]
    encoder = Encoder(code, payload)
    copy = Encoder.from_codewords(code, encoder.codewords)
    for m, expected in zip(numbers, reference.blocks(code, payload, numbers), strict=True):
        np.testing.assert_allclose(encoder.block(m), expected, atol=1e-5)
        np.testing.assert_array_equal(copy.block(m), encoder.block(m))


def test_bulk_keeps_its_symbols():
    encoder = Encoder(BULK, b"golden")
    assert BULK.fingerprint == 0x53F08596
    assert (BULK.payload_bytes, BULK.parts_per_block, BULK.usable_columns) == (24474, 16, 299)
    symbols = [encoder.block(0)[0], encoder.block(200)[-1], encoder.block(350)[-1]]
    np.testing.assert_allclose(
        symbols, [-0.5754 + 0.5957j, 0.7071 + 0.7071j, 1.0089 - 0.5303j], atol=1e-4
    )


def test_a_version_2_file_keeps_its_meaning(tmp_path):
    code = load(tmp_path)
    sizes = np.array([2, 1, 64, 0, 1, 4], "<u2").tobytes()
    gains = np.array([0.6, 0.8j], "<c8").tobytes()
    assert code.fingerprint == reference.zlib.crc32(sizes + gains)
    assert (code.extra_parity, code.parts_per_block) == (1, 4)
    (expected,) = reference.blocks(code, b"Hi", [1])
    np.testing.assert_allclose(Encoder(code, b"Hi").block(1), expected, atol=1e-6)


def test_a_code_is_saved_in_the_oldest_version_that_holds_it(tmp_path):
    for code, version in (load(tmp_path), 2), (extended(2), 2), (random_code(), 1):
        code.save(tmp_path / "saved.json")
        assert json.loads((tmp_path / "saved.json").read_text())["version"] == version
        assert Code.load(tmp_path / "saved.json") == code
    assert extended(2) != random_code()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 1}, "needs version 2"),
        ({"extra_parity": 3}, "extra_parity must be from 0 to 2"),
        ({"parts_per_block": 0}, "parts_per_block must be from 1 to 64"),
        ({"dithered": True}, "extra_parity must be 0 in a dithered code"),
    ],
)
def test_a_bad_version_2_file_is_refused(tmp_path, changes, words):
    with pytest.raises(ValueError, match=words):
        load(tmp_path, **changes)


@pytest.mark.parametrize("variant", [3, 8, 15])
@pytest.mark.parametrize("noise_var", [6, 0.3, 0.01])
def test_bulks_variants_decode(variant, noise_var):
    rng, payload, encoder, decoder = new_message(BULK.variant(variant))
    assert deliver(encoder, decoder, rng, noise_var)[0] == payload


@pytest.mark.parametrize("options", [{}, {"mode": "fast"}, {"combiner": "independent"}])
def test_fresh_parity_beats_repetition(options):
    code = BULK.variant(4)
    plain = Code(code.gains, layers=code.layers, folds=code.folds, info_bits=code.info_bits)
    counts = []
    for each in code, plain:
        rng, payload, encoder, decoder = new_message(each, **options)
        delivered, count = deliver(encoder, decoder, rng, 4)
        assert delivered == payload
        counts.append(count)
    assert counts[0] < 0.94 * counts[1]


def test_parity_arrives_in_any_order_in_pieces_and_with_any_gains():
    code = BULK.variant(6)
    rng, payload, encoder, decoder = new_message(code)
    size = code.block_symbols
    for m in rng.permutation(600).tolist():
        gains = rng.standard_normal(2 * size, np.float32).view(np.complex64)
        y, cut = hear(encoder, m, rng, 6, gains), int(rng.integers(size))
        decoder.add(m, y[cut:], gains[cut:], 6, cut)
        decoder.add(m, y[:cut], gains[:cut], 6)
    assert decoder.decode() == payload


def test_a_receiver_that_joins_at_the_parity_still_decodes():
    rng, payload, encoder, decoder = new_message(BULK.variant(6))
    assert deliver(encoder, decoder, rng, 0.1, range(128, 500))[0] == payload


def test_weights_replace_a_parity_block():
    code = extended(2)
    rng, payload, encoder, decoder = new_message(code)
    ladder, first = np.sqrt([1 / 13, 3 / 13, 9 / 13]), len(code.gains)
    assert deliver(encoder, decoder, rng, 0.01, [first], weights=ladder)[0] == payload


def test_bulks_memory_is_bounded_at_any_snr():
    rng, _, encoder, _ = new_message(BULK)
    decoder = Decoder(BULK)
    for m in range(1200):
        decoder.add(m, hear(encoder, m, rng, 1000), noise_var=1000)
        assert decoder._memory_bytes() < 30e6


@pytest.mark.parametrize("fill", [b"", b"\xff"])
def test_parity_of_a_dull_payload_has_no_tone(fill):
    block = Encoder(BULK, fill * BULK.payload_bytes).block(128)
    assert np.abs(np.fft.fft(block)).max() ** 2 < 20 * len(block)
