"""The clock's account of a transmit queue whose driver says too little of it."""

import math


class Backlog:
    """How long the samples given to a radio will take to leave, at the least."""

    # A sample clock that is slow by this much still counts as right.
    _SLOWEST = 1 - 100e-6

    def __init__(self, rate: float) -> None:
        self._rate = rate * self._SLOWEST
        self._empty_at = -math.inf

    def add(self, count: int, now: float) -> None:
        self._empty_at = max(self._empty_at, now) + count / self._rate

    def seconds(self, now: float) -> float:
        """Negative once the last has left."""
        return self._empty_at - now
