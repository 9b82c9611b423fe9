"""A channel whose SNR moves from one millisecond to the next, and a return path that takes time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .block_channel import BlockChannel
from .model import Channel

# Time goes in LTE's subframes of 1 ms, through each of which the SNR holds still.
SUBFRAMES_A_SECOND = 1000
#: What a 10 MHz LTE cell has for data.
SUBFRAME_SYMBOLS = 6000
#: From one transmission to the first that can depend on the answer to it, as in LTE.
ROUND_TRIP_SUBFRAMES = 8
#: The fades repeat after this long.
PERIOD_SUBFRAMES = 1024
#: Each has a Rayleigh path of its own. Every LTE handset has two, and adds their powers.
ANTENNAS = 2

_GAINS: NDArray[np.float64] = 10.0 ** (np.arange(-60, 15, 0.25) / 10)


def time_shares(gains: NDArray[np.float64], antennas: int) -> NDArray[np.float64]:
    """The share of time at each power gain, for gains that are evenly spaced in dB."""
    density = (gains * np.exp(-gains)) ** antennas  # a gamma density, times the bin's width
    return np.asarray(density / density.sum())


@dataclass(frozen=True)
class MovingChannel(Channel):
    """Flat fading with Jakes's spectrum at `doppler_hz`, around a mean SNR."""

    doppler_hz: float = 0.0

    @classmethod
    def at(cls, snr_db: float, doppler_hz: float) -> "MovingChannel":
        return cls(snr_db, f"moving {doppler_hz:g} Hz", doppler_hz=doppler_hz)

    def capacity(self) -> float:
        return float(np.log2(1 + self.snr * _GAINS) @ time_shares(_GAINS, ANTENNAS))

    def open(self, rng: np.random.Generator) -> BlockChannel:
        """It stays at the mean SNR until its user moves it along one of `histories_db`."""
        return Channel(self.snr_db).open(rng)

    def histories_db(self, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
        """The SNR in each subframe of one period, with a column for each of `count` links."""
        edges_hz = np.fft.fftfreq(PERIOD_SUBFRAMES, 1 / SUBFRAMES_A_SECOND)[:, None] + (
            np.array([-0.5, 0.5]) * SUBFRAMES_A_SECOND / PERIOD_SUBFRAMES
        )
        # Jakes's spectrum 1 / (π √(fd² - f²)) integrates to an arcsine.
        powers = np.diff(np.arcsin(np.clip(edges_hz / self.doppler_hz, -1, 1))) / np.pi
        draws = rng.normal(size=(ANTENNAS, PERIOD_SUBFRAMES, 2 * count)).view(np.complex128)
        paths = np.fft.fft(draws * np.sqrt(powers / 2), axis=1)
        return np.asarray(self.snr_db + 10 * np.log10(np.mean(abs(paths) ** 2, axis=0)))
