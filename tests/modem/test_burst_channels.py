from dataclasses import replace

import numpy as np
import pytest
from gnuradio.rateless.channel.fading import Fading
from gnuradio.rateless.channel.impairments import THREE_PATHS, Impairments
from gnuradio.rateless.measure.bench._air import capacity, impaired
from gnuradio.rateless.measure.bench._channels import CHANNELS, LIMITS
from modem_rig import (
    BAND,
    POWER,
    demodulate,
    gaussian,
    make_packets,
    modulate,
    sinr_db,
    through,
    worth_db,
)

SENT = make_packets(56)


@pytest.fixture(scope="module")
def bursts():
    return modulate(SENT)


def advice_for(impairments, bursts):
    return demodulate(through(impairments, bursts)).packets[-1].advice


def advised(impairments, bursts):
    """The same packets in the form that the demodulator asks for."""
    return modulate(make_packets(len(SENT), advice=advice_for(impairments, bursts)))


def snr_db_for(bits_a_sample):
    return 10 * np.log10(2 ** (bits_a_sample / BAND) - 1)


def mmse_sinr_db(impairments):
    """What a linear equaliser that is told the channel would reach."""
    taps = np.array(impairments.taps) / np.linalg.norm(impairments.taps)
    snrs = 10 ** (impairments.snr_db / 10) * abs(np.fft.fft(taps, 256)[np.r_[-100:101]]) ** 2
    return 10 * np.log10(1 / np.mean(1 / (1 + snrs)) - 1)


def check(heard, impairments, loss_db):
    assert len(heard.packets) == len(SENT)
    true, claimed = sinr_db(heard, SENT)
    assert true > mmse_sinr_db(impairments) - loss_db
    assert claimed == pytest.approx(true, abs=0.4)


@pytest.mark.parametrize(
    ("snr_db", "sign", "level_db"), [(-5, 1, 0), (0, -1, -60), (10, 1, 30), (20, -1, -30)]
)
def test_every_impairment_at_once_costs_under_half_a_db(bursts, snr_db, sign, level_db):
    impairments = Impairments.harsh(snr_db, sign=sign, level_db=level_db)
    check(demodulate(through(impairments, bursts)), impairments, 0.5)


@pytest.mark.parametrize(
    "impairments",
    [
        Impairments(20, carrier_offset=0.099, clock_offset_ppm=-200),
        Impairments(20, carrier_offset=-0.099, clock_offset_ppm=200),
        Impairments(20, carrier_offset=0.5 / 272),
        Impairments(20, taps=(0.3, *[0] * 11, 1)),
        Impairments(20, phase_noise=4e-3),
        Impairments(20, carrier_offset=0.01, dc_offset_db=20),
        Impairments(20, iq_gain_db=3, iq_phase_deg=-10),
        Impairments(20, level_db=-150),
        Impairments(20, level_db=150),
    ],
)
def test_the_stated_limits_cost_under_a_db(bursts, impairments):
    for form in bursts, advised(impairments, bursts):
        check(demodulate(through(impairments, [*form, form[0][:0]])), impairments, 1)


@pytest.mark.parametrize(
    "impairments",
    [
        replace(CHANNELS["equal-paths"], snr_db=20),
        replace(LIMITS["echo-32"], snr_db=20),
        Impairments(5, taps=(0.5, *[0] * 31, 1)),
        replace(LIMITS["slide"], snr_db=20),
        replace(LIMITS["slide"], snr_db=-3),
    ],
)
def test_echoes_and_a_sliding_carrier_leave_the_capacity_within_a_db(bursts, impairments):
    for form in bursts, advised(impairments, bursts):
        heard = demodulate(through(impairments, form))
        assert worth_db(heard, SENT) > snr_db_for(capacity(impairments)) - 1


@pytest.mark.parametrize(
    ("fading", "snr_db", "loss_db"),
    [
        (Fading("eva", 70, 2e6), 20, 1),
        (Fading("etu", 70, 5e6), 20, 1.5),
        (Fading("etu", 400, 2e6), 5, 2.5),
        (Fading("etu", 400, 2e6), 20, 5.5),
    ],
)
def test_fading_is_followed_and_not_taken_for_interference(bursts, fading, snr_db, loss_db):
    path = impaired(Impairments(snr_db, 0.02, 20, fading=fading))
    heard = demodulate(path(np.r_[bursts[0], np.zeros(100)]))
    assert worth_db(heard, SENT) > snr_db_for(path.capacity) - loss_db
    assert not heard.events("interference")


def test_a_quiet_channel_is_given_a_lighter_form_and_a_hard_one_is_not(bursts):
    hard = Impairments(0, fading=Fading("etu", 400, 2e6))
    assert len(advised(Impairments(20), bursts)[0]) < 0.88 * len(bursts[0])
    assert advice_for(hard, bursts) & 0b10011 == 0  # safe header, dense pilots


@pytest.mark.parametrize("snr_db", [-5, 10, 25])
def test_status_tells_the_snr_and_the_offsets(bursts, snr_db):
    (status,) = demodulate(through(Impairments(snr_db, -0.0312, 37), bursts)).events("burst")
    assert status["snr_db"] == pytest.approx(snr_db, abs=0.6)
    assert status["carrier_offset"] == pytest.approx(-0.0312, abs=1e-5)
    assert status["clock_offset_ppm"] == pytest.approx(37, abs=2)


@pytest.mark.parametrize("taps", [(1,), THREE_PATHS])
def test_headers_get_through_at_minus_5_db(taps):
    short_bursts = modulate(make_packets(150, length=50, per_burst=1))
    heard = demodulate(through(Impairments(-5, 0.05, 50, taps, phase_noise=1e-3), short_bursts))
    assert len(heard.packets) >= 148


def test_a_spur_is_notched_out_and_counted_as_noise(bursts):
    samples = through(Impairments(25), bursts)
    samples += np.sqrt(POWER / 10) * np.exp(2j * np.pi * 0.1213 * np.arange(len(samples)))
    true, claimed = sinr_db(demodulate(samples), SENT)
    assert true > 16  # it would be 10 without the notch
    assert claimed == pytest.approx(true, abs=1)


@pytest.mark.parametrize(("amplitude", "clipped"), [(0, 0), (0.01, 0), (1, 0.5), (1.5, 0)])
def test_status_tells_the_level_and_clipping(amplitude, clipped):
    levels = demodulate(np.full(2**18, amplitude, np.complex64)).events("level")
    assert len(levels) == 2
    assert levels[1]["level_dbfs"] == pytest.approx(20 * np.log10(amplitude or 1e-10), abs=0.01)
    assert levels[1]["clipped_fraction"] == clipped


def test_noise_that_passes_full_scale_is_clipping_only_if_it_is_cut_off():
    loud = gaussian(2**17) * 0.5
    free, cut = (
        demodulate(samples).events("level")[0]["clipped_fraction"]
        for samples in (loud, loud.view(np.float32).clip(-1, 1).view(np.complex64))
    )
    assert free == 0
    assert cut == pytest.approx(0.0056, rel=0.1)
