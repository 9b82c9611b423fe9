"""Who a station's peer is, and whether it still answers.

Each burst has a count, and echoes the latest one heard. Only a live station can echo a count that
is new, so that is the one proof of life: an echo of ourselves, a replay or a stranger gives none.
"""

import enum
import math
import random
from dataclasses import dataclass
from typing import NamedTuple

from .control import ANYONE, Control
from .round_trip import RoundTrip

_COUNTS = 2**16
_REMEMBERED_BURSTS = 1024
# The peer counts as lost, and another may take its place, after this many retries and seconds.
_LOST_RETRIES, _LOST_S = 3, 1.0
# An answer may be this late for a busy computer alone. On one frequency, waiting blocks both ends.
_MARGIN_S, _SHARED_MARGIN_S = 0.1, 0.03
_PROOF_LASTS_S = 10.0
_REFUSED_WAIT_S = 2.0
_MAX_CALLERS = 4
_MAX_ANSWERS = 6  # to a caller that never confirms


class BurstKind(enum.Enum):
    """What a burst was."""

    NEWS = enum.auto()  # from the peer
    NEW_PEER = enum.auto()
    CALL = enum.auto()  # it will be answered, but its contents do not count
    REFUSAL = enum.auto()
    OTHERS = enum.auto()  # between other stations
    IGNORED = enum.auto()


class SentBurst(NamedTuple):
    left_at: float
    asks: bool
    last_sequence: int


@dataclass
class _Caller:
    count: int
    heard_at: float
    answer_at: float
    answers: int = 0


class Pairing:
    """`slot` is the length of a short burst, and `longest_wait` the most between two retries."""

    def __init__(self, rng: random.Random, slot: float, longest_wait: float, shared: bool) -> None:
        self.id = rng.randrange(1, 2**24)
        self.peer: int | None = None
        self.round_trip = RoundTrip(0.3 + 6 * slot, _SHARED_MARGIN_S if shared else _MARGIN_S)
        self.answer_due = False
        self.retries = 0
        #: When the oldest burst that still waits for an answer left, and when to try again.
        self.asked_at = math.inf
        self.retry_at = 0.0
        #: Our newest burst that the peer has echoed, and when that left. The echo may have been
        #: queued in the peer's radio, so it proves no later life.
        self.echoed: SentBurst | None = None
        self.alive_at = -math.inf
        self._rng, self._slot, self._longest_wait = rng, slot, longest_wait
        self._sent: dict[int, SentBurst] = {}
        self._count = self._echoed_count = rng.randrange(_COUNTS)
        self._peer_count = self._echo = 0  # the peer's newest count, and the one that we answer
        self._stale_answer_at = 0.0
        self._callers: dict[int, _Caller] = {}

    def is_linked(self, now: float) -> bool:
        lost = self.retries >= _LOST_RETRIES and now - self.asked_at > _LOST_S
        return self.peer is not None and not lost

    @property
    def is_challenged(self) -> bool:
        """Whether a caller waits to learn if the peer is still there."""
        return any(caller.heard_at > self.alive_at for caller in self._callers.values())

    def hear(self, control: Control, now: float, duration: float = 0.0) -> BurstKind:
        """`duration` is left out of the round trip."""
        if control.source == self.id:
            return BurstKind.IGNORED
        if control.destination not in (self.id, ANYONE):
            return BurstKind.OTHERS
        count = self._count - (self._count - control.echo) % _COUNTS
        echoed = self._sent.get(count) if control.destination == self.id else None
        if control.source == self.peer:
            if not (echoed and count > self._echoed_count):
                return self._hear_without_proof(control, now)
            kind = BurstKind.NEWS
        elif echoed and now - echoed.left_at < _PROOF_LASTS_S and not self.is_linked(now):
            kind = BurstKind.NEW_PEER
        else:
            return self._hear_call(control, now)
        self._callers.pop(control.source, None)
        if control.busy:
            self.peer, self.retries, self.asked_at = None, 0, math.inf
            self.retry_at = now + _REFUSED_WAIT_S
            return BurstKind.REFUSAL
        if echoed.asks:
            self.round_trip.note(max(0.0, now - duration - echoed.left_at))
        self.peer = control.source
        self._peer_count = self._echo = control.serial
        self.alive_at, self.retries = echoed.left_at, 0
        self.answer_due |= control.asks
        self._settle(count)
        return kind

    def settle_all(self) -> None:
        """On one frequency, whatever the peer had not heard when it took its turn is lost."""
        self._settle(self._count)

    def caller_due(self, now: float) -> tuple[int, bool] | None:
        """A caller that is owed an answer, and whether that answer is "busy"."""
        for name, caller in self._callers.items():
            linked = self.is_linked(now)
            if now >= caller.answer_at and not (linked and caller.heard_at > self.alive_at):
                return name, linked
        return None

    def stamp(self, control: Control, is_retry: bool) -> Control:
        """Give the next burst its count, echo and retries."""
        caller = self._callers.get(control.destination)
        self._count += 1
        self.retries += is_retry
        return control._replace(
            serial=self._count % _COUNTS,
            echo=caller.count if caller else self._echo,
            retries=caller.answers if caller else self.retries,
        )

    def note_sent(self, control: Control, left_at: float, last_sequence: int) -> float:
        """That burst is on its way. Return the time by which its answer is overdue."""
        self._sent[self._count] = SentBurst(left_at, control.asks, last_sequence)
        self._sent.pop(self._count - _REMEMBERED_BURSTS, None)
        patience = self.round_trip.patience
        # A HackRF's first answer can take over a second, and it is deaf while it calls again.
        unmeasured = control.delays is not None and self.round_trip.seconds is None
        longest = self._longest_wait * (2 if unmeasured else 1)
        wait = min(patience * 1.6**control.retries, max(patience, longest))
        # Two stations that began together must not try again together.
        overdue = left_at + wait + self._rng.random() * (wait / 4 + 4 * self._slot)
        if control.more and not control.asks:
            return overdue
        if caller := self._callers.get(control.destination):
            caller.answers, caller.answer_at = caller.answers + 1, overdue
            if control.busy or caller.answers == _MAX_ANSWERS:
                del self._callers[control.destination]
        else:
            self.answer_due = False
            if control.asks:
                self.asked_at, self.retry_at = min(self.asked_at, left_at), overdue
        return overdue

    def _settle(self, count: int) -> None:
        self._echoed_count, self.echoed = count, self._sent[count]
        later = (self._sent[each] for each in range(count + 1, self._count + 1))
        self.asked_at = next((burst.left_at for burst in later if burst.asks), math.inf)

    def _hear_without_proof(self, control: Control, now: float) -> BurstKind:
        if 0 < (control.serial - self._peer_count) % _COUNTS < _COUNTS // 2 and not control.busy:
            self._peer_count = self._echo = control.serial
            self.answer_due |= control.asks
            return BurstKind.CALL if control.destination == ANYONE else BurstKind.NEWS
        # A replay, or else a damaged count has run ours ahead. An answer brings proof, and must
        # give some too: the peer's idea of our count may be as wrong.
        if control.asks and not self.answer_due and now >= self._stale_answer_at:
            self._echo = control.serial
            self.answer_due, self._stale_answer_at = True, now + max(0.25, self.round_trip.patience)
        return BurstKind.IGNORED

    def _hear_call(self, control: Control, now: float) -> BurstKind:
        if control.busy:
            return BurstKind.IGNORED
        if caller := self._callers.get(control.source):
            # Our answer may have met another station's.
            caller.count, caller.answers = control.serial, min(caller.answers, 1)
            caller.answer_at = now + 8 * self._slot * self._rng.random() * (control.delays is None)
        else:
            if len(self._callers) == _MAX_CALLERS:
                del self._callers[next(iter(self._callers))]
            self._callers[control.source] = _Caller(control.serial, now, now)
        return BurstKind.CALL
