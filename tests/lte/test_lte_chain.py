"""CRCs, segmentation, the encoder and rate matching."""

import numpy as np
import pytest
from gnuradio.rateless import lte
from hypothesis import given
from hypothesis import strategies as st
from lte_rig import random_bits, through_noise
from lte_vectors import CRCS, RATE_MATCHED
from numpy.testing import assert_array_equal


def from_hex(text, count=None):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8), count=count)


@pytest.mark.parametrize(("kind", "data", "parity"), CRCS)
def test_crc_matches_known_answers(kind, data, parity):
    assert_array_equal(lte.crc(from_hex(data), kind), from_hex(parity))


@given(st.integers(1, 200), st.sampled_from(["24A", "24B"]))
def test_crc_of_any_length_catches_every_single_error(count, kind):
    block = lte.attach_crc(random_bits(count, seed=count), kind)
    assert lte.check_crc(block, kind) is True
    assert not lte.check_crc(block ^ np.eye(count + 24, dtype=np.uint8), kind).any()


def test_encoder_agrees_with_itpp_at_all_188_sizes():
    itpp = pytest.importorskip("gnuradio.rateless._itpp")
    assert len(lte.BLOCK_SIZES) == 188
    for size in lte.BLOCK_SIZES:
        peer = itpp.Codec(size, 1, "LOGMAX", 1.0)
        batch = random_bits(3, size, seed=size)
        assert_array_equal(lte.encode(batch), [peer.encode(bits) for bits in batch])


@pytest.mark.parametrize(("size", "data", "rv", "length", "output"), RATE_MATCHED)
def test_rate_matching_matches_known_answers(size, data, rv, length, output):
    streams = lte.encode(from_hex(data, size))
    assert_array_equal(lte.rate_match(streams, length, rv), from_hex(output, length))


def positions_by_the_standard(size, length, rv, filler_bits, buffer_limit):
    """Section 5.1.4.1 as it is written, with matrices, and -1 for <NULL>."""
    streams = np.arange(3 * (size + 4)).reshape(3, -1)
    streams[:2, :filler_bits] = -1
    rows = -(-(size + 4) // 32)
    padded = np.pad(streams, ((0, 0), (32 * rows - size - 4, 0)), constant_values=-1)
    padded[2] = np.roll(padded[2], -1)
    columns = [int(f"{i:05b}"[::-1], 2) for i in range(32)]
    v = [stream.reshape(rows, 32)[:, columns].T.ravel() for stream in padded]
    buffer = np.r_[v[0], np.c_[v[1], v[2]].ravel()][: buffer_limit or None]
    buffer = np.roll(buffer, -rows * (2 * -(-len(buffer) // (8 * rows)) * rv + 2))
    return np.resize(buffer[buffer >= 0], length)


@given(
    size=st.sampled_from(lte.BLOCK_SIZES),
    share=st.floats(0, 7),
    rv=st.integers(0, 3),
    filler_bits=st.integers(0, 30),
    limit=st.just(0) | st.floats(1.5, 4),
)
def test_rate_matching_and_its_inverse_follow_the_standard(size, share, rv, filler_bits, limit):
    options = {"filler_bits": filler_bits, "buffer_limit": int(limit * size)}
    positions = positions_by_the_standard(size, int(share * size), rv, **options)
    streams = random_bits(3, size + 4)
    matched = lte.rate_match(streams, len(positions), rv, **options)
    assert_array_equal(matched, streams.ravel()[positions])

    llr = np.random.default_rng(0).integers(-99, 99, len(positions))
    expected = np.bincount(positions, llr, streams.size).reshape(3, -1).astype(float)
    expected[:2, :filler_bits] = -np.inf
    assert_array_equal(lte.rate_recover(llr, size, rv, **options), expected)


def test_retransmissions_combine_until_the_block_decodes():
    bits = lte.attach_crc(random_bits(4, 1000))
    total, passed = None, []
    for rv in 0, 2, 3:
        llr = through_noise(lte.rate_match(lte.encode(bits), 1200, rv), mean=2.2, seed=rv)
        total = lte.rate_recover(llr, 1024, rv, previous=total)
        passed.append(lte.decode_detailed(total, crc="24A").crc_passed)
    assert not passed[0].any()
    assert passed[-1].all()


def test_a_bad_retransmission_leaves_no_nan_and_earlier_llrs_untouched():
    first = lte.rate_recover(np.full(132, np.inf), 40)
    assert_array_equal(lte.rate_recover(np.full(132, np.nan), 40, previous=first), np.inf)
    assert_array_equal(lte.rate_recover(np.full(132, -np.inf), 40, previous=first), 0)
    assert_array_equal(first, np.inf)


@pytest.mark.parametrize(
    ("bit_count", "sizes", "filler_bits"),
    [
        (1, (40,), 39),
        (6144, (6144,), 0),
        (6145, (3072, 3136), 15),
        (12240, (6144, 6144), 0),
        (12241, (4096, 4096, 4160), 39),
        (75376 + 24, (5824,) * 13, 0),  # a transport block size of LTE's, which needs no filler
    ],
)
def test_segmentation_gives_the_standards_sizes(bit_count, sizes, filler_bits):
    assert lte.segmentation(bit_count) == (sizes, filler_bits)


@given(st.integers(1, 40_000))
def test_segments_carry_their_crcs_and_join_again(bit_count):
    bits = random_bits(bit_count)
    blocks, plan = lte.segment(bits), lte.segmentation(bit_count)
    assert tuple(map(len, blocks)) == plan.block_sizes
    assert not blocks[0][: plan.filler_bits].any()
    assert len(blocks) == 1 or all(lte.check_crc(block, "24B") for block in blocks)
    assert_array_equal(lte.desegment(blocks, bit_count), bits)


def test_lists_booleans_views_and_empty_batches_are_accepted():
    bits = random_bits(80)[::2]
    for form in bits, bits.tolist(), bits.astype(bool), bits.astype(">i4"):
        assert_array_equal(lte.encode(form), lte.encode(bits.copy()))
    assert_array_equal(lte.decode(np.asfortranarray(2.0 * lte.encode(bits) - 1)), bits)
    assert lte.decode(np.zeros((0, 2, 3, 44))).shape == (0, 2, 40)


CODEWORD = np.zeros((3, 44), np.uint8)
LLR = np.zeros((3, 44), np.float32)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: lte.encode([0] * 1000), ValueError, "1000 is not an LTE size.* 992 and 1008"),
        (lambda: lte.encode([]), ValueError, "nearest are 40 and 48"),
        (lambda: lte.interleaver(2**40), ValueError, "nearest are 6080 and 6144"),
        (lambda: lte.decode(np.zeros((3, 1004))), ValueError, "992 and 1008"),
        (lambda: lte.encode(1), ValueError, "not a single number"),
        (lambda: lte.encode(np.full(40, 2, np.uint8)), ValueError, "0 or 1"),
        (lambda: lte.encode([256] * 40), ValueError, "0 or 1"),
        (lambda: lte.encode(np.zeros(40)), TypeError, "not float64"),
        (lambda: lte.decode(LLR.T), ValueError, r"\(3, K \+ 4\), not \(44, 3\)"),
        (lambda: lte.decode(LLR + 0j), TypeError, "not complex64"),
        (lambda: lte.decode(CODEWORD), TypeError, "not uint8"),
        (lambda: lte.decode(LLR, iterations=0), ValueError, "from 1 to 1000"),
        (lambda: lte.decode(LLR, iterations=2.5), TypeError, "whole number"),
        (lambda: lte.decode(LLR, mode="best"), ValueError, "'fast' or 'accurate'"),
        (lambda: lte.decode(LLR, crc="16"), ValueError, "'24A' or '24B'"),
        (lambda: lte.decode(LLR, simd="mmx"), ValueError, "this CPU runs only"),
        (lambda: lte.rate_match(CODEWORD, 10, 4), ValueError, "rv"),
        (lambda: lte.rate_match(CODEWORD, -1, 0), ValueError, "length"),
        (lambda: lte.rate_match(CODEWORD, 9, buffer_limit=8), ValueError, "buffer_limit"),
        (lambda: lte.rate_recover([1.0], 48, previous=LLR), ValueError, "previous has shape"),
        (lambda: lte.check_crc([0] * 23), ValueError, "too few"),
        (lambda: lte.segment([]), ValueError, "bits cannot be segmented"),
        (lambda: lte.desegment([[0] * 48], 40), ValueError, "48 bits, not 40"),
    ],
)
def test_bad_arguments_get_an_error_that_names_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()
