"""Each impairment is what its name and unit say."""

import numpy as np
import pytest
from gnuradio.rateless.channel.impairments import ImpairedPath, Impairments

N = np.arange(50_000)


def tone(frequency, time=N):
    return np.exp(2j * np.pi * frequency * time)


def through(samples, **faults):
    return ImpairedPath(Impairments(**faults), seed=0)(samples)


def decibels(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


@pytest.mark.parametrize("frequency", [0.01, -0.3, 0.45])
@pytest.mark.parametrize("ppm", [50, -1000])
def test_clock_offset_is_accurate_across_the_band(frequency, ppm):
    heard = through(tone(frequency), clock_offset_ppm=ppm)
    exact = tone(frequency, np.arange(len(heard)) * (1 + ppm * 1e-6))
    assert decibels((heard - exact)[64:]) < -70


def test_result_does_not_depend_on_how_the_stream_is_cut():
    whole, pieces = (ImpairedPath(Impairments.harsh(10), seed=1) for _ in range(2))
    cut = [pieces(piece) for piece in np.split(tone(0.1), [0, 1, 5, 70, 9000, 30_000])]
    assert decibels(np.concatenate(cut) - whole(tone(0.1)) + 1e-9) < -55


def test_snr_counts_only_the_noise_in_the_occupied_band():
    path = ImpairedPath(Impairments(snr_db=10), signal_power=0.25, occupied_band=0.5, seed=0)
    noise = path(np.zeros(len(N)))
    in_band = np.fft.fft(noise, norm="ortho") * (np.abs(np.fft.fftfreq(len(N))) < 0.25)
    assert decibels(in_band) == pytest.approx(10 * np.log10(0.25) - 10, abs=0.1)
    assert len(np.unique(noise)) == len(N)


def test_carrier_offset_moves_a_tone():
    heard = through(tone(0.1), carrier_offset=-0.05)
    assert decibels(heard * heard[0].conj() - tone(0.05)) < -100


def test_taps_and_delay_give_the_impulse_response():
    heard = through([1, 0, 0, 0], taps=(3, 0, 4j), delay_samples=2)
    assert heard == pytest.approx([0, 0, 0.6, 0, 0.8j, 0])


def test_phase_noise_is_a_random_walk():
    steps = np.diff(np.unwrap(np.angle(through(tone(0), phase_noise=0.01))))
    assert steps.std() == pytest.approx(0.01, rel=0.02)


def test_dc_and_iq_imbalance_make_spurs_of_the_textbook_size():
    heard = through(tone(0.1), dc_offset_db=-10, iq_gain_db=1, iq_phase_deg=3)
    wanted, image, dc = (decibels(np.mean(heard * tone(-f))) for f in (0.1, -0.1, 0))
    assert image - wanted == pytest.approx(-24.0, abs=0.1)
    assert dc == pytest.approx(-10, abs=0.01)


def test_eight_bits_clip_at_256_levels_whatever_the_level():
    ramp = np.linspace(-10, 10, 10_000)
    loud, quiet = (through(ramp, adc_bits=8, level_db=level) for level in (0, -60))
    assert len(np.unique(quiet.real)) == 256
    assert quiet == pytest.approx(loud / 1000)
