"""The one retry timer: when an answer is overdue, and how long to wait after each retry."""

import math
from collections import deque

from ..rate import tuning

#: An answer that takes longer than this, and six slots, is not taken for a round trip.
MAX_ROUND_TRIP_S = 30.0


class RetryTimer:
    """It smooths the round trip as TCP does (RFC 6298), and backs off as a silence goes on.

    `first_wait` stands in for the retransmission time-out (RTO) until a round trip is measured.
    The RTO is at least `margin` above the round trip. Backing off ends at `longest_wait`.
    """

    def __init__(self, first_wait: float, margin: float, longest_wait: float) -> None:
        self.round_trip: float | None = None
        self.rto = first_wait
        #: Of the silence that began at `waiting_since`, when the oldest open question left.
        self.retries = 0
        self.waiting_since = math.inf
        self.due_at = 0.0
        self._jitter = 0.0
        self._samples: deque[float] = deque(maxlen=2)
        self._first_wait, self._margin, self._longest_wait = first_wait, margin, longest_wait

    @property
    def is_waiting(self) -> bool:
        return self.waiting_since < math.inf

    def note_round_trip(self, sample: float) -> None:
        """One late answer, such as a replay's, proves little. Two early ones replace the past."""
        if sample > MAX_ROUND_TRIP_S + self._first_wait:
            return
        previous = self._samples[-1] if self._samples else sample
        self._samples.append(sample)
        sample = min(sample, 2 * previous + self._margin)
        if self.round_trip is None or 4 * max(self._samples) < self.round_trip:
            self.round_trip, self._jitter = sample, sample / 8
        self._jitter += (abs(sample - self.round_trip) - self._jitter) / 4
        self.round_trip += (sample - self.round_trip) / 8
        self.rto = self.round_trip + max(self.round_trip / 4 + 4 * self._jitter, self._margin)

    def wait(self, now: float) -> float:
        """How long to wait for the answer to a question that leaves now."""
        silence = max(0.0, now - self.waiting_since)
        if self.round_trip is None:
            # A HackRF's first answer can take over a second, and it is deaf while it calls again.
            return min(self.rto + tuning.FIRST_BACKOFF * silence, 2 * self._longest_wait)
        wait = min(self.rto + tuning.BACKOFF * silence, max(self.rto, self._longest_wait))
        # A replay or a busy computer may have stretched the RTO, and only an answer can mend that.
        return min(wait, 2 * self._longest_wait) if self.retries else wait

    def forget_round_trip(self) -> None:
        """For another peer."""
        self.round_trip, self.rto = None, self._first_wait
        self._samples.clear()

    def start(self, now: float, due_at: float) -> None:
        """Something that wants an answer has left."""
        self.waiting_since, self.due_at = min(self.waiting_since, now), due_at

    def stop(self, still_waiting_since: float = math.inf) -> None:
        """An answer has come. It may leave later questions open."""
        self.retries, self.waiting_since = 0, still_waiting_since
        if self.is_waiting:  # their answers are on the way, and more retries would only breed more
            self.due_at = max(self.due_at, still_waiting_since + 1.25 * self.rto)
