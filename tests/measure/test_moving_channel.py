"""The moving channel, LTE's outer loop on it, and a rateless code that waits for its answers."""

import numpy as np
import pytest
from gnuradio.rateless import Code, Decoder
from gnuradio.rateless.channel.model import Channel
from gnuradio.rateless.channel.moving import MovingChannel
from gnuradio.rateless.measure.experiments import UntilDecoded
from gnuradio.rateless.measure.harq import Harq, OuterLoopHarq, outer_loop, reports
from gnuradio.rateless.measure.turns import send_in_turns
from gnuradio.rateless.phy.trial import Trial
from scipy.special import j0
from sim_rig import measure


@pytest.mark.parametrize("doppler_hz", [20, 300])
def test_fades_have_jakes_correlation_and_the_stated_capacity(doppler_hz):
    channel = MovingChannel.at(10, doppler_hz)
    snrs = 10 ** (channel.histories_db(np.random.default_rng(0), 200) / 10)
    assert np.log2(1 + snrs).mean() == pytest.approx(channel.capacity(), rel=0.01)
    for lag in (0, 1, 5, 12):
        # Each of two antennas gives a quarter of the squared mean as variance.
        covariance = np.mean(snrs * np.roll(snrs, lag, axis=0)) / 100 - 1
        assert covariance == pytest.approx(j0(2e-3 * np.pi * doppler_hz * lag) ** 2 / 2, abs=0.03)


@pytest.mark.parametrize(("after_subframes", "error_db"), [(0, 3), (3, 3), (4, 1.08)])
def test_sender_learns_nothing_of_a_subframe_before_its_report_arrives(after_subframes, error_db):
    rng = np.random.default_rng(0)
    snrs_db = rng.normal(10, 3, (1024, 16))
    estimate = reports.estimate(snrs_db, reports.report(snrs_db, rng), after_subframes)
    # A report's variance is 1 + 2² / 12, and with the prior's 9 that leaves 1.08².
    assert estimate.error_db == pytest.approx(error_db, rel=0.03)


def test_outer_loop_meets_its_target_and_learns_a_bias_in_the_reports():
    observed = outer_loop.observe(MovingChannel.at(8, 20), np.random.default_rng(0), 4)
    biased = observed._replace(forecast=observed.forecast._replace(db=observed.forecast.db + 3))
    settings = outer_loop.LoopSettings(np.array([0.1, 0.3, 0.5, 0.7]), *np.full((2, 4), 0.2))
    true, misled = (outer_loop.run_loop(o, np.arange(4), settings, 4) for o in (observed, biased))
    assert misled.first_failed.mean(axis=0) == pytest.approx(settings.target, abs=0.02)
    assert np.mean(misled.offsets_db - true.offsets_db) == pytest.approx(-3, abs=0.2)


def test_real_decoder_delivers_what_the_loops_model_says():
    channel = MovingChannel.at(10, 70)
    record = outer_loop.tuned_record(channel, 8)
    capacity = np.log2(1 + 10 ** (record.observed.snrs_db / 10)).sum()
    real = measure(OuterLoopHarq(channel), 150)
    assert real.efficiency.value == pytest.approx(
        6120 * record.delivered.sum() / capacity, abs=0.03
    )
    assert real.fer.value < 0.02


def test_outer_loop_nearly_matches_a_known_snr_that_holds_still():
    known = measure(Harq(Channel(10), None, 1153), 30).efficiency.value
    assert measure(OuterLoopHarq(Channel(10)), 30).efficiency.value == pytest.approx(
        known, abs=0.015
    )


def test_rateless_turns_are_a_round_trip_apart(monkeypatch):
    # The SNR tells the subframe in which each block went.
    monkeypatch.setattr(
        MovingChannel, "histories_db", lambda *_: np.arange(1024)[:, None] / 100 + 10
    )
    channel, rng = MovingChannel.at(10, 5), np.random.default_rng(0)
    trial = Trial(Decoder(Code.from_profile("packet")), channel, rng)
    assert send_in_turns(trial, channel, rng, 100)
    subframes = sorted({round(-1000 * np.log10(h.noise_var) - 1000) for h in trial.heard})
    assert len(subframes) > 2
    assert subframes == list(range(0, 8 * len(subframes), 8))


def test_rateless_code_follows_a_slowly_moving_snr():
    point = measure(UntilDecoded(Code.from_profile("packet"), MovingChannel.at(15, 5)), 20)
    assert 0.72 < point.efficiency.value < 0.88
