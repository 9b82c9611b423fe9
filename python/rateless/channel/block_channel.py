"""A channel for packets of symbols: noise, and a fade or a loss for each packet."""

import numpy as np

from ..support.arguments import real_number
from ..support.signals import Symbols
from .capacity import awgn_capacity
from .noise import noise

FADINGS = ("awgn", "rayleigh")


def received(
    symbols: Symbols, gain: complex, noise_var: float, rng: np.random.Generator
) -> Symbols:
    samples = noise(rng, len(symbols), noise_var)
    samples += symbols * np.complex64(gain)
    return samples


class BlockChannel:
    """Draws a gain or a loss for each packet, and keeps count of what could have been carried."""

    def __init__(self, snr_db: float, fading: str, loss: float, rng: np.random.Generator) -> None:
        if fading not in FADINGS:
            raise ValueError(f"fading must be one of {', '.join(FADINGS)}, not {fading!r}")
        self.set_snr_db(snr_db)
        self.set_loss(loss)
        self._fading = fading
        self._rng = rng
        self.gain: complex = 1.0
        self.noise_var = 0.0
        self.lost = False
        self.capacity_bits = 0.0

    def set_snr_db(self, snr_db: float) -> None:
        self._snr_db = real_number("snr_db", snr_db, -100.0, 100.0)

    def set_loss(self, loss: float) -> None:
        self._loss = real_number("loss", loss, 0.0, 1.0)

    def start_packet(self) -> None:
        self.lost = self._rng.random() < self._loss
        self.noise_var = 10 ** (-self._snr_db / 10)
        if self._fading == "rayleigh":
            self.gain = complex(noise(self._rng, 1, 1.0)[0])

    def apply(self, symbols: Symbols) -> Symbols:
        self.count(len(symbols))
        return received(symbols, self.gain, self.noise_var, self._rng)

    def count(self, symbols: int) -> None:
        self.capacity_bits += symbols * awgn_capacity(abs(self.gain) ** 2 / self.noise_var)
