"""Estimating the noise variance of packets that come without one."""

import math

from .._link import Run

_SIGMAS = 3.0
_POOL = 32
_CHANGE_SPANS = (1, 3, 10, _POOL)


class NoiseEstimator:
    """Blocks have unit power, so what arrives beyond |gain|² is noise.

    That is too coarse at high SNR, where the signal's own spread hides the noise. There the
    residual of the last decoded message is used, for as long as the packets do not contradict it.
    """

    def __init__(self) -> None:
        self._excess: list[tuple[float, int]] = []
        self._residual: float | None = None

    def calibrate(self, residual_power: float) -> None:
        self._residual = residual_power

    def estimate(self, run: Run) -> float:
        heard, signal = run.powers()
        if not math.isfinite(excess := heard - signal):
            raise ValueError("a packet holds NaN or infinity")
        self._excess.append((excess, run.symbols))

        # A large change shows in one packet, and a small one only over several.
        for packets in _CHANGE_SPANS:
            recent, count = self._pooled(packets)
            believed = self._pooled()[0] if self._residual is None else self._residual
            if abs(recent - believed) > _SIGMAS * (signal + max(believed, 0)) / math.sqrt(count):
                self._residual = None
                del self._excess[:-packets]
                break
        del self._excess[:-_POOL]

        if self._residual is not None:
            return self._residual
        pooled, count = self._pooled()
        return max(pooled, signal / math.sqrt(count) / 2)

    def _pooled(self, packets: int = _POOL) -> tuple[float, int]:
        """The mean excess power of the newest packets, and their symbols."""
        newest = self._excess[-packets:]
        count = sum(length for _, length in newest)
        return sum(excess * length for excess, length in newest) / count, count
