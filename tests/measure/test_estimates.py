import numpy as np
import pytest
from gnuradio.rateless.channel.model import Channel
from gnuradio.rateless.measure.counts import ErrorCounts
from scipy import stats


@pytest.mark.parametrize("failures", [0, 3, 40])
def test_frame_error_interval_is_wilsons(failures):
    expected = stats.binomtest(failures, 40).proportion_ci(method="wilson")
    assert ErrorCounts(40, failures).frame_error_rate()[1:] == pytest.approx(expected, abs=1e-4)


def test_intervals_hold_the_true_value_about_19_times_in_20():
    rng = np.random.default_rng(0)
    held = np.zeros(2)
    for _ in range(400):
        failed = rng.random(200) < 0.1
        lengths, errors = rng.integers(50, 151, 200), failed * rng.geometric(1 / 30, 200)
        sums = (failed, lengths, lengths**2, lengths * ~failed, errors, errors**2)
        counts = ErrorCounts(200, *(int(values.sum()) for values in sums))
        rate, ber = counts.messages_per_symbol(), counts.bit_error_rate(1000)
        held += [rate.low < 0.009 < rate.high, ber.low < 0.003 < ber.high]
    assert held / 400 == pytest.approx(0.95, abs=0.035)


def test_no_errors_seen_is_not_certainty():
    counts = ErrorCounts.of_message(10, True) + ErrorCounts.of_message(10, True)
    assert counts.bit_error_rate(100).high > 0
    assert counts.messages_per_symbol(fixed_length=True).low < 0.1


@pytest.mark.parametrize("snr_db", [-40, -5, 25])
def test_fading_capacity_is_the_mean_over_the_blocks_that_arrive(snr_db):
    mean = stats.expon.expect(lambda gain: np.log2(1 + 10 ** (snr_db / 10) * gain))
    assert Channel(snr_db, "rayleigh", 0.25).capacity() == pytest.approx(0.75 * mean, rel=1e-4)
