"""The one place for closing and for every time-out."""

import enum
import math

from ..config import LinkConfig
from ..rate import tuning
from ..wire.control import Control, Intent


class Phase(enum.Enum):
    OPEN = enum.auto()
    CLOSING = enum.auto()  # some PDUs have yet to be acknowledged
    LINGERING = enum.auto()  # the peer may still need an answer
    CLOSED = enum.auto()


class Lifetime:
    """No time-out is shorter than a few exchanges with the peer, so that each one follows the
    sample rate and the round trip."""

    def __init__(self, config: LinkConfig) -> None:
        self.phase = Phase.OPEN
        self.is_paused = False
        self._timeout = config.timeout
        self._least_s = tuning.LEAST_EXCHANGES * 2 * config.slot_s
        self._is_open = False
        self._peer_intent = Intent.QUIET
        self._sending_since = math.inf  # without progress
        self._expecting_since, self._expected_within = 0.0, math.inf
        self._broadcasts_count = False
        self._asked_at = -math.inf

    @property
    def intent(self) -> Intent:
        if self.phase in (Phase.LINGERING, Phase.CLOSED):
            return Intent.DONE
        return Intent.OPEN if self._is_open and self.phase == Phase.OPEN else Intent.QUIET

    def set_exchange(self, seconds: float) -> None:
        """How long it takes to send a full burst and to hear one back."""
        self._least_s = tuning.LEAST_EXCHANGES * seconds

    def open(self, expects_pdus: bool) -> None:
        self.phase, self._is_open = Phase.OPEN, expects_pdus

    def close(self) -> None:
        if self.phase == Phase.OPEN:
            self.phase = Phase.CLOSING

    def expect_progress(self, now: float, within: float, broadcasts_count: bool = False) -> None:
        self._expecting_since, self._expected_within = now, within
        self._broadcasts_count = broadcasts_count

    def note_sending(self, now: float) -> None:
        """There is something to send, where there was nothing."""
        self._sending_since = now
        if self.phase != Phase.OPEN:
            self.phase = Phase.CLOSING

    def note_all_sent(self, now: float) -> bool:
        """Whether that ends the closing, which the peer should then be told."""
        self._sending_since = math.inf
        if self.phase != Phase.CLOSING:
            return False
        self.phase, self._asked_at = Phase.LINGERING, now
        return True

    def note_acknowledged(self, now: float) -> None:
        self._sending_since = now

    def note_long_message(self, now: float) -> None:
        """A message that takes many bursts has come further, in either direction."""
        self._expecting_since = now

    def note_broadcast(self, now: float) -> None:
        if self._broadcasts_count:
            self._expecting_since = now

    def hear(self, control: Control, now: float) -> None:
        self._peer_intent = control.intent
        if control.asks or control.more:
            self._asked_at = now
        if control.paused:  # a slow reader is no fault
            self._expecting_since = now
            self._sending_since = now if self._sending_since < math.inf else math.inf

    @property
    def give_up_at(self) -> float:
        """When all that waits to be sent is dropped."""
        return self._sending_since + max(self._timeout, self._least_s)

    @property
    def stalled_at(self) -> float:
        if self.is_paused:
            return math.inf
        return self._expecting_since + max(self._expected_within, self._least_s)

    @property
    def poll_at(self) -> float:
        """When to ask a silent peer whether it is only waiting for its reader."""
        return (self._expecting_since + self.stalled_at) / 2

    @property
    def leave_at(self) -> float:
        if self.phase != Phase.LINGERING:
            return math.inf
        if self._peer_intent == Intent.DONE:
            return -math.inf
        is_open = self._peer_intent == Intent.OPEN
        linger = tuning.OPEN_PEER_LINGER_S if is_open else tuning.LINGER_S
        return self._asked_at + max(linger, self._least_s)

    def note_left(self) -> None:
        self.phase = Phase.CLOSED

    def set_paused(self, is_paused: bool, now: float) -> None:
        self.is_paused, self._expecting_since = is_paused, now
