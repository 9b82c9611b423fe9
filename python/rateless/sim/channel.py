"""The channel of one simulated point."""

import math
from dataclasses import dataclass

import numpy as np

from ..link.channel import BlockChannel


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
        if self.fading == "awgn":
            bits = math.log2(1 + self.snr)
        else:
            from scipy.special import exp1  # slow to import, and only fading needs it

            # E ln(1 + snr |h|²) = e^x E1(x) at x = 1 / snr, or its series where e^x would overflow.
            x = 1 / self.snr
            bits = (math.exp(x) * float(exp1(x)) if x < 500 else 1 / (x + 1)) / math.log(2)
        return bits * (1 - self.loss)

    def open(self, rng: np.random.Generator) -> BlockChannel:
        """The same channel as the link's own simulation uses."""
        return BlockChannel(self.snr_db, self.fading, self.loss, rng)
