"""When a silent receiver should be prodded, and with how much."""

from collections import deque

_FIRST_WAIT_S = 0.5
_MIN_WAIT_S = 0.03
_MAX_WAIT_S = 2.0
_MAX_PROBE_PARTS = 16


class RetryTimer:
    """Measures the round trip as TCP does (RFC 6298), and expires when an answer is overdue."""

    def __init__(self) -> None:
        self._sent: deque[tuple[int, float]] = deque(maxlen=4096)
        self._round_trip: float | None = None
        self._jitter = 0.0
        self._started = 0.0
        self._probe_parts = 1

    def note_sent(self, sequence: int, now: float) -> None:
        self._sent.append((sequence, now))
        self._started = now

    def note_heard(self, sequence: int, now: float) -> None:
        self._probe_parts = 1
        sample = None
        while self._sent and self._sent[0][0] <= sequence:
            sample = now - self._sent.popleft()[1]
        if sample is None:
            return
        self._started = now
        if self._round_trip is None:
            self._round_trip, self._jitter = sample, sample / 2
        self._jitter += (abs(sample - self._round_trip) - self._jitter) / 4
        self._round_trip += (sample - self._round_trip) / 8

    def probe_parts(self, now: float) -> int:
        """How many parts to send unasked: none before the timer expires, then more each time."""
        if now - self._started < self._wait():
            return 0
        parts = self._probe_parts
        self._probe_parts = min(2 * parts, _MAX_PROBE_PARTS)
        return parts

    def _wait(self) -> float:
        if self._round_trip is None:
            return _FIRST_WAIT_S
        return min(max(1.5 * self._round_trip + 4 * self._jitter, _MIN_WAIT_S), _MAX_WAIT_S)
