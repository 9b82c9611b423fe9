"""A send window with the timers that a bare sender needs. A station has its own."""

import math
from collections import deque

from ..support.arguments import real_number
from .feedback import Feedback
from .packet import Run
from .round_trip import RoundTrip
from .send_window import SendWindow

DEFAULT_TIMEOUT_S = 10.0
_FIRST_WAIT_S = 0.5
_MAX_PROBE_PARTS = 16


class TimedSender:
    """Prods a silent receiver with more each time, and gives up after `timeout` seconds in which
    no feedback has advanced. The caller supplies the time."""

    def __init__(self, window: SendWindow, timeout: float = DEFAULT_TIMEOUT_S) -> None:
        self._window = window
        self._timeout = real_number("timeout", timeout, 0.001, math.inf)
        self._round_trip = RoundTrip(_FIRST_WAIT_S)
        self._sent: deque[tuple[int, float]] = deque(maxlen=4096)  # each run's first sequence
        self._quiet_since = self._waiting_since = 0.0
        self._probe_parts = 1

    @property
    def idle(self) -> bool:
        return self._window.idle

    def restart_clock(self, now: float) -> None:
        """Time during which the flowgraph was stopped is not the receiver's silence."""
        self._quiet_since = now

    def take_feedback(self, feedback: Feedback, now: float) -> None:
        before = self._window.heard
        try:
            self._window.take_feedback(feedback)
        finally:
            if self._window.heard > before:
                self._note_heard(now)

    def next_run(self, now: float, most_symbols: int) -> Run | None:
        window = self._window
        if window.idle:
            self._quiet_since = now
        if now - self._quiet_since > self._timeout:
            window.give_up_all(f"no feedback for {self._timeout:g} s")
        run = window.next_run(most_symbols)
        patience = min(self._round_trip.patience, self._timeout / 4)
        if run is None and now - self._waiting_since > patience:
            window.advice = 0  # the channel may have changed under it
            run = window.probe(self._probe_parts)
            self._probe_parts = min(2 * self._probe_parts, _MAX_PROBE_PARTS) if run else 1
        if run:
            if run.header.sequence == 0:
                self._sent.clear()
            self._sent.append((run.header.sequence, now))
            self._waiting_since = now
        return run

    def _note_heard(self, now: float) -> None:
        self._quiet_since, self._waiting_since, self._probe_parts = now, now, 1
        sent_at = None
        while self._sent and self._sent[0][0] <= self._window.heard:
            sent_at = self._sent.popleft()[1]
        if sent_at is not None:
            self._round_trip.note(now - sent_at)
