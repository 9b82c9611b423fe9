"""The one rule for whom to hear, when more than one sender is on the air."""

import math

from ..rate import tuning


class Incumbent:
    """The present sender keeps its place for as long as it shows signs of life. Another can take
    that place only after a silence of a second and two bursts."""

    def __init__(self, burst_s: float = 0.0) -> None:
        self.name: int | None = None
        self.alive_at = -math.inf
        self._hold_s = tuning.HOLD_S + 2 * burst_s

    def renew(self, name: int, alive_at: float) -> None:
        self.name, self.alive_at = name, alive_at

    def release(self) -> None:
        self.name, self.alive_at = None, -math.inf

    def lapses_at(self, asked_at: float = -math.inf) -> float:
        """A sender that speaks only when asked has been silent only since `asked_at`."""
        return max(self.alive_at, asked_at) + self._hold_s
