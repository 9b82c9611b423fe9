"""The fading channels against the theory of Rayleigh fading and the standard's own figures."""

import numpy as np
import pytest
from gnuradio.rateless.channel.capacity import rayleigh_capacity
from gnuradio.rateless.channel.fading import LATENCY_SAMPLES, PROFILES, Fader, Fading
from gnuradio.rateless.channel.impairments import ImpairedPath, Impairments
from scipy.special import j0


def fader(profile="etu", doppler_hz=5000, sample_rate=5e6, seed=0):
    return Fader(Fading(profile, doppler_hz, sample_rate), np.random.default_rng(seed))


def gain_at(frequency, count=400_000, **settings):
    """What a tone is multiplied by, sample after sample."""
    tone = np.exp(2j * np.pi * frequency * np.arange(-LATENCY_SAMPLES, count))
    heard = fader(**settings)(tone[LATENCY_SAMPLES:].astype(np.complex64))
    return (heard / tone[:count])[100:]


def delays_and_shares(profile):
    powers = 10 ** (np.array(PROFILES[profile].powers_db) / 10)
    return np.array(PROFILES[profile].delays_ns), powers / powers.sum()


@pytest.mark.parametrize(("profile", "spread_ns"), [("epa", 43), ("eva", 357), ("etu", 991)])
def test_delay_spreads_are_the_standards(profile, spread_ns):
    delays, shares = delays_and_shares(profile)
    assert np.sqrt(shares @ delays**2 - (shares @ delays) ** 2) == pytest.approx(spread_ns, abs=0.5)


def test_a_tone_fades_by_rayleighs_law_with_jakess_correlation():
    gain = gain_at(0.2)
    power = abs(gain) ** 2
    assert power.mean() == pytest.approx(1, abs=0.1)
    for level in 0.1, 1, 2:
        assert np.mean(power < level) == pytest.approx(1 - np.exp(-level), abs=0.03)
    for lag in 100, 250, 383, 610, 1100:
        correlation = np.mean(gain[lag:] * gain[:-lag].conj())
        assert correlation == pytest.approx(j0(2 * np.pi * lag / 1000), abs=0.08)


@pytest.mark.parametrize("apart", [0.02, 0.1, 0.5])
def test_two_tones_fade_together_as_the_delays_say(apart):
    delays, shares = delays_and_shares("etu")
    expected = shares @ np.exp(-2j * np.pi * apart * delays * 5e-3)
    correlation = np.mean(gain_at(apart - 0.3) * gain_at(-0.3).conj())
    assert correlation == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("frequency", [0, -0.25, 0.43])
def test_fractional_delays_are_exact_across_the_band(frequency):
    settings = {"profile": "eva", "doppler_hz": 200, "sample_rate": 2e6}
    responses, lengths = fader(**settings).responses(0, 40_000, np.array([frequency]))
    middles = np.cumsum(lengths) - lengths // 2
    assert gain_at(frequency, 40_000, **settings)[middles - 100] == pytest.approx(
        responses[:, 0], abs=3e-3
    )


def test_the_path_counts_the_capacity_of_its_fades():
    def path(doppler_hz, seed):
        impairments = Impairments(10, fading=Fading("etu", doppler_hz, 5e6))
        return ImpairedPath(impairments, occupied_band=0.8, seed=seed)

    moving = path(5000, 0)
    moving(np.zeros(200_000))
    assert moving.capacity == pytest.approx(0.8 * rayleigh_capacity(10), rel=0.03)

    for seed in range(3):
        still, quiet = path(0, seed), Impairments(fading=Fading("etu", 0, 5e6))
        still(np.zeros(10))
        response = np.fft.fft(ImpairedPath(quiet, seed=seed)(np.eye(1, 1000)[0]))
        in_band = abs(response[abs(np.fft.fftfreq(1000)) < 0.4]) ** 2
        assert still.capacity == pytest.approx(0.8 * np.log2(1 + 10 * in_band).mean(), rel=0.005)


def test_fades_do_not_depend_on_how_the_stream_is_cut():
    impairments = Impairments(30, fading=Fading("etu", 300, 2e6), carrier_slide=1e-7)
    whole, pieces = (ImpairedPath(impairments, seed=1) for _ in range(2))
    samples = np.exp(1j * np.arange(50_000) ** 1.1) * (np.arange(50_000) % 20_000 < 9000)
    cut = [pieces(piece) for piece in np.split(samples, [0, 1, 5, 70, 9000, 30_000])]
    assert np.concatenate(cut) == pytest.approx(whole(samples), abs=1e-4)
    assert pieces.capacity == pytest.approx(whole.capacity)


def test_a_sliding_carrier_is_a_chirp():
    heard = ImpairedPath(Impairments(carrier_offset=0.01, carrier_slide=-1e-6))(np.ones(30_000))
    frequency = np.angle(heard[1:] * heard[:-1].conj()) / (2 * np.pi)
    assert frequency == pytest.approx(0.01 - 1e-6 * np.arange(1, 30_000), abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "words"),
    [(("tu", 5, 1e6), "epa, eva, etu"), (("epa", 2e4, 1e6), "Doppler"), (("epa", 5, 1e9), "rate")],
)
def test_impossible_fading_is_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        Fading(*settings)
