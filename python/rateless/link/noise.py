"""Estimating the noise variance of packets that come without one."""

import math
from collections import deque

import numpy as np

from .packet import Symbols

_SIGMAS = 4.0


def power(symbols: Symbols) -> float:
    return float(np.mean(np.square(np.abs(symbols), dtype=np.float64)))


class NoiseEstimator:
    """Blocks have unit power, so what arrives beyond |gain|² is noise.

    That is too coarse at high SNR, where the signal's own spread hides the noise. There the
    residual of the last decoded message is used, for as long as the packets do not contradict it.
    """

    def __init__(self) -> None:
        self._excess: deque[tuple[float, int]] = deque(maxlen=32)
        self._residual: float | None = None

    def calibrate(self, residual_power: float) -> None:
        self._residual = residual_power

    def estimate(self, symbols: Symbols, gain: complex) -> float:
        signal = abs(gain) ** 2
        excess = power(symbols) - signal
        if not math.isfinite(excess):
            raise ValueError("a packet holds NaN or infinity")
        if self._excess:
            pooled, _ = self._pooled()
            if abs(excess - pooled) > _SIGMAS * (signal + pooled) * math.sqrt(2 / len(symbols)):
                self._excess.clear()  # the channel has changed
        self._excess.append((excess, len(symbols)))

        pooled, count = self._pooled()
        error = (signal + max(pooled, 0)) / math.sqrt(count)
        if self._residual is not None and abs(pooled - self._residual) <= _SIGMAS * error:
            return self._residual
        return max(pooled, error)

    def _pooled(self) -> tuple[float, int]:
        count = sum(length for _, length in self._excess)
        return sum(excess * length for excess, length in self._excess) / count, count
