"""The channel of one simulated point."""

from dataclasses import dataclass

import numpy as np

from .block_channel import BlockChannel
from .capacity import awgn_capacity, rayleigh_capacity


@dataclass(frozen=True)
class Channel:
    """Noise at a mean SNR. Each block may also fade ("rayleigh") or be lost."""

    snr_db: float
    fading: str = "awgn"
    loss: float = 0.0

    @property
    def snr(self) -> float:
        return 10 ** (self.snr_db / 10)

    def capacity(self) -> float:
        """Bits a symbol sent: the mean over fades, and nothing for a lost block."""
        capacity = awgn_capacity if self.fading == "awgn" else rayleigh_capacity
        return capacity(self.snr) * (1 - self.loss)

    def open(self, rng: np.random.Generator) -> BlockChannel:
        """The same channel as the link's own simulation uses."""
        return BlockChannel(self.snr_db, self.fading, self.loss, rng)
