"""A send window with the timers that a bare sender needs. A station's are in its connection."""

import math
from collections import deque

from ...support.arguments import real_number
from ..rate import tuning
from ..wire.feedback import Feedback
from ..wire.packet import PlannedRun
from .retry_timer import RetryTimer
from .send_window import SendWindow

DEFAULT_TIMEOUT_S = 10.0
_MAX_PROBE_PARTS = 16
_TIMED_RUNS = 4096


class TimedSender:
    """Probes a silent receiver with more each time, and gives up after `timeout` seconds in which
    no feedback has advanced. The caller supplies the time."""

    def __init__(self, window: SendWindow, timeout: float = DEFAULT_TIMEOUT_S) -> None:
        self._window = window
        self._timeout = real_number("timeout", timeout, 0.001, math.inf)
        self._timer = RetryTimer(
            tuning.FIRST_WAIT_S, tuning.SHARED_LATE_ANSWER_S, tuning.LONGEST_WAIT_S
        )
        self._sent: deque[tuple[int, float]] = deque(maxlen=_TIMED_RUNS)  # sequence and time
        self._quiet_since = 0.0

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
                self._note_answer(now)

    def next_run(self, now: float, most_symbols: int) -> PlannedRun | None:
        window, timer = self._window, self._timer
        if window.idle:
            self._quiet_since = now
            timer.stop()
        if now - self._quiet_since > self._timeout:
            window.give_up_all(f"no feedback for {self._timeout:g} s")
        window.renew_session()
        run = window.next_run(most_symbols)
        if run is None and now >= timer.due_at and not window.idle:
            run = window.probe(min(2 ** min(timer.retries, 16), _MAX_PROBE_PARTS))
            timer.retries += 1
        if run:
            if run.header.sequence == 0:
                self._sent.clear()
            self._sent.append((run.header.sequence, now))
            self._wait_from(now)
        return run

    def _wait_from(self, now: float) -> None:
        self._timer.start(now, now + min(self._timer.wait(now), self._timeout / 4))

    def _note_answer(self, now: float) -> None:
        sent_at = None
        while self._sent and self._sent[0][0] <= self._window.heard:
            sent_at = self._sent.popleft()[1]
        if sent_at is not None:
            self._timer.note_round_trip(now - sent_at)
        self._quiet_since = now
        self._timer.stop()
        self._wait_from(now)
