"""How long an answer takes."""


class RoundTrip:
    """Smooths its samples as TCP does (RFC 6298)."""

    def __init__(self, first_wait: float, least_margin: float = 0.03) -> None:
        self.seconds: float | None = None
        self._jitter = 0.0
        self._first_wait, self._least_margin = first_wait, least_margin

    def note(self, sample: float) -> None:
        if self.seconds is None:
            self.seconds, self._jitter = sample, sample / 8
        self._jitter += (abs(sample - self.seconds) - self._jitter) / 4
        self.seconds += (sample - self.seconds) / 8

    @property
    def patience(self) -> float:
        """The wait after which an answer is overdue."""
        if self.seconds is None:
            return self._first_wait
        return max(1.25 * self.seconds + 4 * self._jitter, self.seconds + self._least_margin)
