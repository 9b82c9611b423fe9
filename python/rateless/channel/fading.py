"""The multipath fading channels of 3GPP TS 36.104, annex B.2."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..support.arguments import real_number
from ..support.signals import Samples


class DelayProfile(NamedTuple):
    delays_ns: tuple[int, ...]
    powers_db: tuple[float, ...]


PROFILES = {
    "epa": DelayProfile((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": DelayProfile(
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": DelayProfile(
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)
    ),
}

#: The most Doppler, as a fraction of the sample rate.
MAX_DOPPLER = 0.01
MAX_SAMPLE_RATE = 200e6
#: Every path comes this many samples late, since a fractional delay looks as far ahead.
LATENCY_SAMPLES = 16

_KAISER_BETA = 6.0  # the error is under -55 dB out to 0.43 of the sample rate
_WAVES = 32  # that arrive along each path
# Gains are exact at knots and straight between them. Knots that are 0.01 of a Doppler period
# apart are wrong by at most (2π 0.01)² / 8, or -66 dB.
_KNOT_PERIODS = 0.01
_FFT_SIZE = 4096
_KNOTS_A_PIECE = 64


@dataclass(frozen=True)
class Fading:
    """Paths that fade independently, each with Rayleigh's law and Jakes's Doppler spectrum.

    Their mean powers add up to 1. With no Doppler they stay as they were first drawn.
    """

    profile: str
    doppler_hz: float
    sample_rate: float

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise ValueError(f"unknown fading {self.profile!r}; choose from {', '.join(PROFILES)}")
        real_number("the sample rate of a fading channel", self.sample_rate, 1, MAX_SAMPLE_RATE)
        real_number("the Doppler frequency", self.doppler_hz, 0, MAX_DOPPLER * self.sample_rate)


class Fader:
    """Applies `Fading` to a stream; the result does not depend on how the stream is cut."""

    def __init__(self, fading: Fading, rng: np.random.Generator) -> None:
        profile = PROFILES[fading.profile]
        self._delays = np.multiply(profile.delays_ns, 1e-9 * fading.sample_rate)
        powers = 10 ** np.divide(profile.powers_db, 10)
        time = np.arange(2 * LATENCY_SAMPLES + math.ceil(self._delays[-1]), dtype=float)
        time = time - LATENCY_SAMPLES - self._delays[:, None]
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (time / LATENCY_SAMPLES) ** 2, 0)))
        taps = np.sinc(time) * window / np.i0(_KAISER_BETA) * (abs(time) < LATENCY_SAMPLES)
        self._spectra = fft.fft(taps.astype(np.float32), _FFT_SIZE)
        self._held: Samples = np.zeros(taps.shape[1] - 1, np.complex64)

        # Waves from evenly spaced angles give Jakes's spectrum in every run, not only on average.
        # Half a circle is enough, since the other half has the same Doppler shifts.
        doppler, paths = fading.doppler_hz / fading.sample_rate, len(powers)
        angles = math.pi * (np.arange(_WAVES) + rng.random((paths, 1))) / _WAVES
        self._knot_samples = int(min(_KNOT_PERIODS / max(doppler, 1e-9), _FFT_SIZE / 4))
        self._turns = math.tau * doppler * self._knot_samples * np.cos(angles)  # from knot to knot
        amplitudes = np.sqrt(powers / powers.sum() / _WAVES)[:, None]
        self._waves = amplitudes * np.exp(1j * math.tau * rng.random(angles.shape))
        self._piece_samples = min(_FFT_SIZE - len(self._held), _KNOTS_A_PIECE * self._knot_samples)
        self._ahead = np.exp(1j * self._turns[:, :, None] * np.arange(_KNOTS_A_PIECE + 2))
        self._ramp = np.linspace(0, 1, self._knot_samples, endpoint=False, dtype=np.complex64)
        self._time = 0

    def __call__(self, samples: Samples) -> Samples:
        pieces = np.split(samples, range(self._piece_samples, len(samples), self._piece_samples))
        return np.concatenate([self._fade(piece) for piece in pieces])

    def responses(
        self, start: int, stop: int, frequencies: NDArray[np.float64]
    ) -> tuple[NDArray[np.complex128], NDArray[np.int_]]:
        """The frequency responses from sample `start` to `stop`, and how many samples each lasts.

        Frequencies are in cycles a sample. The latency is left out.
        """
        step = self._knot_samples * 4  # still 25 to a Doppler period
        edges = np.arange(start // step, (stop - 1) // step + 2) * step
        knots = (edges[:-1] + step / 2) / self._knot_samples
        gains = np.sum(np.exp(1j * knots[:, None, None] * self._turns) * self._waves, axis=2)
        paths = np.exp(-1j * math.tau * self._delays[:, None] * frequencies)
        return np.einsum("kp,pf->kf", gains, paths), np.diff(np.clip(edges, start, stop))

    def _fade(self, samples: Samples) -> Samples:
        start, history = self._time, len(self._held)
        self._time += len(samples)
        held = np.concatenate([self._held, samples])
        self._held = held[len(samples) :]
        if not held.any():
            return np.zeros_like(samples)
        paths = fft.ifft(fft.fft(held, _FFT_SIZE) * self._spectra, overwrite_x=True)
        paths = paths[:, history : len(held)]
        paths *= self._gains(start, len(samples))
        return np.asarray(paths.sum(axis=0))

    def _gains(self, start: int, count: int) -> Samples:
        """Each path's gain at `count` samples, which are at most a piece."""
        first, skipped = divmod(start, self._knot_samples)
        ahead = self._ahead[:, :, : (skipped + count - 1) // self._knot_samples + 2]
        waves = self._waves * np.exp(1j * first * self._turns)
        # Not a matrix product, which would wake BLAS's threads for next to no work.
        knots = np.einsum("pw,pwk->pk", waves, ahead).astype(np.complex64)[:, :, None]
        gains = np.diff(knots, axis=1) * self._ramp
        gains += knots[:, :-1]
        return np.asarray(gains.reshape(len(gains), -1)[:, skipped : skipped + count])
