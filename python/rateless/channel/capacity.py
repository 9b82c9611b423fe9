"""What a channel could carry, in bits a symbol, at a linear SNR."""

import math
from collections.abc import Sequence

import numpy as np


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
    response = np.fft.fft(np.divide(taps, np.linalg.norm(taps)), 4096)
    occupied = response[abs(np.fft.fftfreq(4096, 1.0)) < band / 2]
    return band * float(np.mean(np.log2(1 + snr * abs(occupied) ** 2)))
