"""When a station may transmit on a frequency that it shares with its peer.

A turn is some bursts marked `more`, and a last one that hands over.
"""

import enum
import math
import random
from typing import NamedTuple

from ..config import LinkConfig
from ..rate import tuning
from ..wire.control import NO_DELAY, Control
from .guard import Guard, delay_code


class TurnState(enum.Enum):
    FREE = enum.auto()  # either end may begin, once the air is quiet and `free_at` has come
    THEIRS = enum.auto()  # the peer has promised another burst
    OFFERED = enum.auto()  # the peer has handed over, and we may answer after the guard
    OURS = enum.auto()  # we have promised another burst


class _SentAnswer(NamedTuple):
    delay: int
    had_beacons: bool


class Turns:
    def __init__(self, config: LinkConfig, rng: random.Random) -> None:
        self.state = TurnState.FREE
        self.free_at = 8 * config.slot_s * rng.random()  # two that start together must not collide
        self._config, self._rng = config, rng
        self._guard = Guard(config.slot_s)
        self._has_carrier = False
        self._began_at = 0.0
        self._handed_at: float | None = None  # the hand-over that we answer
        self._schedule: list[float] = []  # of beacons, and last of the answer that they lead in
        self._unconfirmed: _SentAnswer | None = None
        self._retries = 0  # as of our last turn
        self._length_share = 1.0
        self._first_heard = NO_DELAY  # the delay of the first burst heard in the peer's last turn

    def length(self, round_trip: float) -> float:
        """Long enough that turning round takes little of the time."""
        efficient = tuning.TURNAROUNDS_IN_TURN * (round_trip + self._guard.seconds)
        deadline = self._config.deadline or math.inf
        return min(efficient, tuning.LONGEST_TURN_S, tuning.DEADLINE_TURN_SHARE * deadline)

    def sense(self, has_carrier: bool, now: float) -> None:
        slot = self._config.slot_s
        is_between_turns = self._handed_at is None and self.state != TurnState.OURS
        if self._has_carrier and not has_carrier and is_between_turns:
            self.free_at = max(self.free_at, now + slot * (1 + self._rng.random()))
        self._has_carrier = has_carrier

    def hear(self, control: Control, has_packets: bool, is_answer: bool, now: float) -> None:
        """A burst of our partner has ended. `is_answer` is whether it echoes a new one of ours."""
        delay, _ = control.delays or (NO_DELAY, NO_DELAY)
        if self.state != TurnState.THEIRS:
            self._judge_last_turn(control, is_answer)
            # A retry that echoes nothing new only asks again about a turn that we did hear.
            if is_answer or delay != NO_DELAY or not control.retries:
                self._first_heard = delay
            if delay != NO_DELAY and control.more and not has_packets:
                self._guard.note_first_beacon(delay)
        if control.more:
            self.state, self._handed_at, self._schedule = TurnState.THEIRS, None, []
            self.free_at = now + tuning.LONGEST_LEAD_IN_S / 2 + 2 * self._config.burst_s
        else:
            self.state, self._handed_at = TurnState.OFFERED, now
            self._schedule = [now + delay for delay in self._guard.plan_answer()]
            self.free_at = self._schedule[0]

    def may_speak(self, now: float) -> bool:
        return now >= self.free_at and (self.state == TurnState.OURS or not self._has_carrier)

    def is_leading_in(self, now: float) -> bool:
        """Whether the next burst is to be a beacon."""
        return bool(self._schedule) and now < self._schedule[-1]

    def pass_turn(self) -> None:
        """We could have spoken, and had nothing to say."""
        if self._schedule and self.state == TurnState.OFFERED:
            self.free_at = max(self.free_at, (self._handed_at or 0.0) + self._guard.seconds)
        self.state, self._handed_at, self._schedule = TurnState.FREE, None, []

    def has_time(self, ends_at: float, round_trip: float, longest: float) -> bool:
        """Whether another burst may follow one that ends then."""
        is_first = self.state != TurnState.OURS or bool(self._schedule)
        began_at = ends_at - self._config.burst_s if is_first else self._began_at
        return ends_at - began_at < min(self._length_share * self.length(round_trip), longest)

    def delays(self, starts_at: float) -> tuple[int, int]:
        """For a burst's control: its own delay, and that of the first heard of the peer's turn."""
        if self._handed_at is None:
            return NO_DELAY, self._first_heard
        return delay_code(starts_at - self._handed_at), self._first_heard

    def note_sent(
        self, control: Control, starts_at: float, overdue_at: float, is_beacon: bool
    ) -> None:
        if self.state != TurnState.OURS:
            self._begin_turn(control, is_beacon)
        if self.state != TurnState.OURS or self._schedule:
            self._began_at = starts_at
        later = [time for time in self._schedule[:-1] if time > starts_at]
        self._schedule = [*later, self._schedule[-1]] if is_beacon else []
        if control.more:
            self.state, self.free_at = TurnState.OURS, min(self._schedule, default=0.0)
        else:  # even if nothing was asked, the peer has the first right to the next turn
            self.state, self._handed_at, self.free_at = TurnState.FREE, None, overdue_at

    def _begin_turn(self, control: Control, is_beacon: bool) -> None:
        self._retries = control.retries
        delay, _ = control.delays or (NO_DELAY, NO_DELAY)
        if delay != NO_DELAY:
            self._unconfirmed = _SentAnswer(delay, is_beacon)
        elif not control.retries:
            self._unconfirmed = None

    def _judge_last_turn(self, reply: Control, is_answer: bool) -> None:
        sent, self._unconfirmed = self._unconfirmed, None
        _, heard_delay = reply.delays or (NO_DELAY, NO_DELAY)
        if sent and is_answer and heard_delay != NO_DELAY:
            self._guard.note_heard(sent.delay, heard_delay, sent.had_beacons)
        elif sent and (self._retries or reply.retries):
            self._guard.note_missed()
        had_outage = sent is not None and self._retries >= tuning.HOLD_RETRIES
        self._length_share = (
            tuning.FIRST_TURN_SHARE if had_outage else min(1.0, 2 * self._length_share)
        )
