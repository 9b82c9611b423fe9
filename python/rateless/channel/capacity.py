"""What a channel could carry, in bits a symbol, at a linear SNR."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .fading import Fader


def awgn_capacity(snr: float) -> float:
    return math.log2(1 + snr)


def rayleigh_capacity(snr: float) -> float:
    """The mean over fades."""
    from scipy.special import exp1  # slow to import, and only fading needs it

    # E ln(1 + snr |h|²) = e^x E1(x) at x = 1 / snr, or its series where e^x would overflow.
    x = 1 / snr
    return (math.exp(x) * float(exp1(x)) if x < 500 else 1 / (x + 1)) / math.log(2)


def band_capacity(snr: float, taps: Sequence[complex], band: float) -> float:
    """Bits a sample through these taps, with the power spread evenly over a share of the band."""
    return CapacityMeter(snr, taps, band).mean_until(0)


class CapacityMeter:
    """The same through `taps` and then a fader, as a mean over the fades that it really applied."""

    def __init__(
        self, snr: float, taps: Sequence[complex], band: float, fader: "Fader | None" = None
    ) -> None:
        # A null is narrow, and stays where it is unless the paths move.
        points = 256 if fader else 4096
        self._frequencies = band * ((np.arange(points) + 0.5) / points - 0.5)
        unit_taps = np.divide(taps, np.linalg.norm(taps))
        response = np.polyval(unit_taps[::-1], np.exp(-2j * np.pi * self._frequencies))
        self._snrs = snr * np.maximum(abs(response) ** 2, 1e-30)
        self._band, self._fader = band, fader
        self._bits, self._samples = 0.0, 0

    def mean_until(self, samples: int) -> float:
        """Over the first `samples`, which may only grow from call to call."""
        if not (self._fader and samples):
            return self._band * float(np.mean(np.log2(1 + self._snrs)))
        while self._samples < samples:
            stop = min(samples, self._samples + (1 << 15))
            responses, lengths = self._fader.responses(self._samples, stop, self._frequencies)
            bits = np.log2(1 + self._snrs * abs(responses) ** 2).mean(axis=1)
            self._bits += self._band * float(bits @ lengths)
            self._samples = stop
        return self._bits / self._samples
