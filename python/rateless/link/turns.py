"""When a station may transmit on a frequency that it shares with its peer.

A turn is some bursts marked `more`, and a last one that hands over. A radio stays deaf for a while
after it transmits, so an answer waits for a guard time. That is measured: when answers go unheard,
the next is led in by short beacons at growing delays, and the peer reports the first that it heard.
"""

import math
import random

from .control import NO_DELAY, Control

_LISTEN_S = 0.05  # before the first burst
_JITTER_S = 0.004  # in when a burst's end is noticed; it also lets a program's reply catch the ACK
_FIRST_BEACON_S, _BEACON_STEP = 0.01, 1.35
_SHORTEST_LEAD_IN_S, _LONGEST_LEAD_IN_S = 0.25, 2.0
_TURN_OVER_TURNAROUND = 20
_LONGEST_TURN_S = 4.0
_SUSPICIOUS = 3  # answers missed in a row, which chance seldom does


def _delay_code(seconds: float) -> int:
    """In steps of 4%, up to a minute."""
    return min(math.ceil(25 * math.log1p(seconds / 0.002)), NO_DELAY - 1)


def _delay_seconds(code: int) -> float:
    return 0.002 * math.expm1(code / 25)


class Turns:
    """It is handed the time. `slot` and `burst` are the seconds of a short burst and a long one."""

    def __init__(self, rng: random.Random, slot: float, burst: float) -> None:
        self.guard = 0.0
        self._rng, self._slot, self._burst = rng, slot, burst
        self._free_at: float | None = None
        self._carrier = self._mine = self._theirs = False
        self._began = 0.0
        self._handed_at: float | None = None  # the hand-over that we answer
        self._beacons: list[float] = []  # the last is when the turn itself begins
        self._first_sent = self._first_heard = NO_DELAY
        self._measured = self._measuring = self._has_guess = False
        self._misses = 0

    def sense(self, carrier: bool, now: float) -> None:
        self._carrier = carrier
        if self._free_at is None:
            self._free_at = now + _LISTEN_S + 8 * self._slot * self._rng.random()
        elif carrier and not self._mine and self._handed_at is None:
            self._free_at = max(self._free_at, now + self._slot * (1 + self._rng.random()))

    def hear(self, control: Control, has_packets: bool, is_answer: bool, now: float) -> None:
        """A burst for us has ended. `is_answer` is whether its sender heard our last turn."""
        delay, heard_delay = control.delays or (NO_DELAY, NO_DELAY)
        if is_answer:
            self._learn(heard_delay)
        if not self._theirs and (delay != NO_DELAY or not control.retries):  # else it is said again
            self._first_heard = delay
            is_beacon = control.more and not has_packets
            if not self._measured and delay != NO_DELAY and (is_beacon or not self.guard):
                # That was our own deafness, and the best guess at theirs.
                self._set_guard(delay)
                self._has_guess = is_beacon
        self._mine, self._theirs, self._beacons = False, control.more, []
        if control.more:
            self._handed_at = None
            self._free_at = now + _LONGEST_LEAD_IN_S / 2 + 2 * self._burst
            return
        self._handed_at, self._free_at = now, now + self.guard
        unheard = control.retries + 1 - (_SUSPICIOUS if self._measured else 1)
        is_guessed, self._has_guess = self._has_guess, False
        self._measuring = (
            control.asks and unheard > 0 and not is_guessed
        ) or self._misses >= _SUSPICIOUS
        if self._measuring:
            self._misses = 0
            span = min(
                _SHORTEST_LEAD_IN_S * 2 ** max(unheard - 1, 0) + self.guard, _LONGEST_LEAD_IN_S
            )
            steps = range(math.ceil(math.log(span / _FIRST_BEACON_S, _BEACON_STEP)))
            delays = [0, *(_FIRST_BEACON_S * _BEACON_STEP**step for step in steps), span]
            self._beacons, self._free_at = [now + delay for delay in delays], now

    def may_speak(self, now: float) -> bool:
        if self._free_at is None or now < self._free_at:
            return False
        return self._mine or not self._carrier

    @property
    def is_mine(self) -> bool:
        """Whether our last burst promised another."""
        return self._mine

    def is_leading_in(self, now: float) -> bool:
        """Whether the next burst is to be a beacon."""
        return bool(self._beacons) and now < self._beacons[-1]

    def stay_silent(self) -> None:
        """We could have spoken, and had nothing to say."""
        self._handed_at, self._mine, self._beacons = None, False, []

    def has_time(self, ends_at: float, round_trip: float) -> bool:
        """Whether another burst may follow one that ends then."""
        return not self._mine or ends_at - self._began < self.length(round_trip)

    def length(self, round_trip: float) -> float:
        """Long enough that turning round takes little of the time."""
        return min(_TURN_OVER_TURNAROUND * (round_trip + self.guard), _LONGEST_TURN_S)

    def delays(self, starts_at: float) -> tuple[int, int]:
        """For a burst's control: its own delay, and that of the first heard of the peer's turn."""
        if self._handed_at is None:
            return NO_DELAY, self._first_heard
        return _delay_code(starts_at - self._handed_at), self._first_heard

    def note_sent(self, control: Control, starts_at: float, overdue_at: float) -> None:
        if not self._mine:
            self._misses += control.retries > 0 and self._first_sent != NO_DELAY
            self._first_sent = control.delays[0] if control.delays else NO_DELAY
        if not self._mine or self._beacons:
            self._began = starts_at
        self._mine, self._theirs = control.more, False
        self._beacons = [time for time in self._beacons if time > starts_at]
        if control.more:
            self._free_at = self._beacons[0] if self._beacons else 0.0
        else:  # even if nothing was asked, the peer has the first right to the next turn
            self._handed_at, self._free_at = None, overdue_at

    def _set_guard(self, heard_delay: int) -> None:
        # A long preamble is heard even if it began too soon, and a short one then would not be.
        margin = _JITTER_S + self._slot / 3
        self.guard = margin + min(1.1 * _delay_seconds(heard_delay), _LONGEST_LEAD_IN_S)

    def _learn(self, heard_delay: int) -> None:
        if heard_delay == NO_DELAY or (self._first_sent == NO_DELAY and not self._measuring):
            return
        if self._measuring or not self.guard:
            self._set_guard(heard_delay)
        missed = heard_delay > self._first_sent and not self._measuring
        self._misses = self._misses + 1 if missed else 0
        self._measured |= not missed
        self._measuring, self._first_sent = False, NO_DELAY
