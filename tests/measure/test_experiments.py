import numpy as np
import pytest
from gnuradio.rateless import Code, design
from gnuradio.rateless.channel.model import Channel
from gnuradio.rateless.measure.experiments import FixedLength, UntilDecoded
from gnuradio.rateless.measure.harq import Harq, link_model, qam
from scipy.special import logsumexp
from sim_rig import measure


@pytest.mark.parametrize("blocks", [1, 2, 5, 30])
def test_dithered_code_reaches_the_papers_bound_at_its_thresholds(blocks):
    code = Code.from_profile("dithered")
    channel = Channel(10 * np.log10(design.thresholds(code, [blocks])[0]))
    point = measure(FixedLength(code, channel, blocks=blocks), 8)
    assert point.efficiency.value >= 0.95 * 0.857 * design.dithered_efficiency_bound(2 / 3)


def test_partial_block_is_charged_as_sent_and_errors_are_counted():
    code = Code.from_profile("paper3")
    good, bad = (measure(FixedLength(code, Channel(snr), blocks=1.5), 2) for snr in (4, -20))
    assert good.symbols == 3 * code.block_symbols
    assert (good.ber.value, bad.fer.value) == (0, 1)
    assert bad.ber.value == pytest.approx(0.5, abs=0.05)


def test_gain_feedback_pays_on_a_fading_channel():
    code = design.dithered_code(8, info_bits=1024)
    plain, adaptive = (
        measure(UntilDecoded(code, Channel(5, "rayleigh"), feedback=feedback), 60)
        for feedback in ("ack", "gains")
    )
    assert adaptive.efficiency.value > plain.efficiency.value + 0.04


def test_asking_again_for_lost_blocks_pays():
    code, channel = Code.from_profile("packet"), Channel(22, loss=0.3)
    plain, repeats = (
        measure(UntilDecoded(code, channel, feedback=f), 8) for f in ("ack", "repeats")
    )
    assert repeats.efficiency.value > plain.efficiency.value + 0.1


def test_16qam_is_the_standards():
    bits = np.array([0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 1, 0, 1, 1, 0, 1, 0, 0], np.uint8)
    expected = [1 + 1j, 1 + 3j, 3 + 1j, -3 + 3j, 1 - 1j]
    assert qam.modulate(bits, 4) * np.sqrt(10) == pytest.approx(expected)


@pytest.mark.parametrize("order", qam.ORDERS)
def test_llrs_equal_a_sum_over_the_whole_constellation(order):
    labels = (np.arange(2**order)[:, None] >> np.arange(order) & 1).astype(np.uint8)
    points = qam.modulate(labels.ravel(), order)
    received = np.random.default_rng(0).normal(0, 0.7, 20).view(complex)
    metric = -5 * np.abs(received[:, None] - points) ** 2
    expected = [
        logsumexp(row[bit == 1]) - logsumexp(row[bit == 0]) for row in metric for bit in labels.T
    ]
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    assert qam.demodulate(received, 5, order) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("order", "index"), [(2, 3), (4, 6), (6, 8), (8, 10)])
def test_link_model_thresholds_are_the_decoders(order, index):
    measured = link_model.measure_threshold_db(order, link_model.CODE_RATES[index], seed=1)
    assert measured == pytest.approx(link_model.THRESHOLDS_DB[order][index], abs=0.2)


@pytest.mark.parametrize("fading", ["awgn", "rayleigh"])
def test_baseline_is_strong_when_it_knows_the_snr_and_weaker_when_not(fading):
    known, stale = (measure(Harq(Channel(10, fading), e, 1153), 40) for e in (None, 3.0))
    assert 0.83 < known.efficiency.value < 0.9
    assert 0.5 < stale.efficiency.value < 0.81
