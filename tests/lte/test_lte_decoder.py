import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.rateless import lte
from gnuradio.rateless.measure.bench._frames import noisy_frames
from gnuradio.rateless.measure.bench._peer import itpp_counterpart
from lte_rig import random_bits, reference_posteriors, through_noise
from numpy.testing import assert_allclose, assert_array_equal

every_path = pytest.mark.parametrize("simd", lte.simd_paths())
both_modes = pytest.mark.parametrize("mode", ["fast", "accurate"])


def wrong_bits(batches, decode):
    return np.concatenate([np.sum(decode(llr) != bits, axis=1) for bits, llr in batches])


@every_path
@pytest.mark.parametrize("size", [40, 488, 1056])
def test_accurate_soft_output_is_log_map_for_every_coded_bit(simd, size):
    llr = through_noise(lte.encode(random_bits(size)), mean=1.3)
    soft = lte.decode_detailed(llr, 2, "accurate", soft_output=True, simd=simd).llr
    expected = reference_posteriors(llr, 2)
    has_few_windows = size > 1000 and simd == lte.simd_paths()[-1]
    assert np.median(np.abs(soft - expected)) < (0.01 if has_few_windows else 0.1)
    assert_allclose(soft, expected, atol=0.6)  # the worst lie at the edges of windows


@every_path
def test_fast_soft_output_is_close_to_log_map_and_in_the_callers_units(simd):
    llr = through_noise(lte.encode(random_bits(1056)), mean=2)
    soft = lte.decode_detailed(1000 * llr, 1, soft_output=True, simd=simd).llr / 1000
    expected = reference_posteriors(llr, 1)
    for ours, theirs in zip(soft, expected, strict=True):
        assert np.corrcoef(ours, theirs)[0, 1] > 0.95
        assert 0.7 < ours.std() / theirs.std() < 1.3


@pytest.mark.parametrize(
    ("mode", "ebn0_db", "frames", "limit"),
    [("fast", 0.7, 1500, 0.01), ("accurate", 0.5, 4000, 0.03)],
)
def test_frame_error_rate_at_six_iterations(mode, ebn0_db, frames, limit):
    wrong = wrong_bits(noisy_frames(6144, ebn0_db, frames), lambda llr: lte.decode(llr, 6, mode))
    assert np.count_nonzero(wrong) <= limit * frames


@pytest.mark.parametrize(("ebn0_db", "limit"), [(0.2, 3e-3), (0.3, 3e-4)])
def test_bit_error_rate_at_sixteen_iterations(ebn0_db, limit):
    batches = noisy_frames(6144, ebn0_db, 1000)
    assert wrong_bits(batches, lambda llr: lte.decode(llr, 16, "accurate")).mean() <= limit * 6144


@pytest.mark.parametrize(("rate", "ebn0_db"), [(None, 0.7), (0.9, 4.3)])
def test_short_blocks_are_within_a_tenth_of_a_decibel_of_an_unwindowed_decoder(rate, ebn0_db):
    peer = itpp_counterpart("fast", 768) or pytest.skip("needs IT++")
    theirs = wrong_bits(noisy_frames(768, ebn0_db, 600, rate), peer)
    ours = wrong_bits(noisy_frames(768, ebn0_db + 0.1, 600, rate), lte.decode)
    assert 0 < np.count_nonzero(ours) <= np.count_nonzero(theirs)


@both_modes
def test_every_size_decodes_on_every_path_at_nine_tenths_rate_if_itpp_does(mode):
    for size in lte.BLOCK_SIZES:
        ((bits, llr),) = noisy_frames(size, 6 + 28 / size**0.5, 4, rate=0.9)
        for simd in lte.simd_paths():
            lost = np.any(lte.decode(llr, mode=mode, simd=simd) != bits, axis=1)
            if lost.any():
                peer = itpp_counterpart(mode, size) or pytest.skip("needs IT++")
                assert np.any(peer(llr[lost]) != bits[lost], axis=1).all(), (size, simd)


@every_path
@both_modes
def test_llrs_of_any_scale_decode_near_the_threshold(simd, mode):
    ((bits, llr),) = noisy_frames(6144, 1.1, 2)
    for scale in 1e-30, 1e-6, 0.01, 0.2, 0.5, 0.7, 1, 2, 5, 30, 1e6, 1e30:
        assert_array_equal(lte.decode(scale * llr, 8, mode, simd=simd), bits, f"scale {scale}")


@both_modes
@pytest.mark.parametrize("factor", [0, 1e-20, np.nan, 1e20, np.inf])
def test_erased_or_known_bits_do_not_swamp_the_others(mode, factor):
    bits = random_bits(2048)
    coded = lte.encode(bits)
    llr = through_noise(coded, mean=3)
    llr[:, ::5] = factor * (2.0 * coded[:, ::5] - 1)
    assert_array_equal(lte.decode(llr, mode=mode), bits)


@both_modes
def test_a_named_crc_stops_early_and_gives_its_verdict(mode):
    bits = lte.attach_crc(random_bits(2, 1000), "24B")
    llr = np.array([through_noise(c, m) for c, m in zip(lte.encode(bits), (3, 0.9), strict=True)])
    result = lte.decode_detailed(llr, 12, mode, "24B")
    assert result.crc_passed.tolist() == [True, False]
    assert result.iterations[0] <= 3
    assert result.iterations[1] == 12
    assert_array_equal(result.bits[0], bits[0])
    assert lte.decode_detailed(llr[0], 12, mode)[1:] == (12, None, None)


@both_modes
@pytest.mark.parametrize("crc", ["24A", "24B"])
def test_silence_passes_no_crc(mode, crc):
    for size in lte.BLOCK_SIZES:
        for value in 0, np.nan:
            assert not lte.decode_detailed(np.full((3, size + 4), value), 1, mode, crc).crc_passed


@both_modes
def test_a_result_depends_on_no_earlier_codeword_and_no_other_thread(mode):
    llrs = [through_noise(lte.encode(random_bits(k)), 1.2) for k in (6144, 40, 1008, 488) * 4]

    def soft(llr):
        return lte.decode_detailed(llr, 3, mode, soft_output=True).llr

    with ThreadPoolExecutor(4) as pool:
        for llr, result in zip(llrs[::-1], pool.map(soft, llrs[::-1]), strict=True):
            assert_array_equal(result, soft(llr))


def test_decoding_leaves_the_floating_point_mode_as_it_was():
    lte.decode(np.ones((3, 44)) * 3, mode="accurate")
    assert np.float32(1e-30) * np.float32(1e-10) > 0


def test_the_environment_forces_a_path():
    def soft_output_sum(forced, simd=None):
        code = (
            "import numpy as np; from gnuradio.rateless import lte;"
            "llr = np.random.default_rng(0).normal(0, 2, (3, 1028));"
            f"print(lte.decode_detailed(llr, soft_output=True, simd={simd!r}).llr.sum())"
        )
        environment = os.environ | {"RATELESS_SIMD": forced}
        return subprocess.run(
            [sys.executable, "-c", code], env=environment, capture_output=True, text=True
        )

    # Paths cut a codeword into different windows, which shows in their soft output.
    narrowest = lte.simd_paths()[-1]
    assert float(soft_output_sum(narrowest).stdout) == float(soft_output_sum("", narrowest).stdout)
    assert "RATELESS_SIMD is 'mmx', but this CPU runs only" in soft_output_sum("mmx").stderr
