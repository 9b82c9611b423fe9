"""Who a station's peer is, and whether it still answers.

Each burst has a serial, and echoes one of the other station's. Only a live station can echo a new
serial, so that is the one proof of life: our own echo, a replay or a stranger gives none.
"""

import enum
import math
import random
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from ..arq.retry_timer import RetryTimer
from ..config import LinkConfig
from ..events import Event, Mismatch, NewPeer, OtherPair, Refusal
from ..rate import tuning
from ..wire.control import ANYONE, MISSED_COUNTS, SERIALS, Control, Role
from .incumbent import Incumbent

_MAX_UNECHOED_BURSTS = 1024
_MAX_CALLERS = 4


class PeerState(enum.Enum):
    NONE = enum.auto()
    LINKED = enum.auto()
    LOST = enum.auto()  # it is still the peer, but another may take its place


class BurstKind(enum.Enum):
    """What a burst was."""

    ANSWER = enum.auto()  # from the peer, with an echo that is new
    NEWS = enum.auto()  # from the peer, which has heard nothing new of us
    CALL = enum.auto()  # it proves nothing, and will be answered
    ASIDE = enum.auto()  # for us, but it changes nothing between us and the peer
    IGNORED = enum.auto()


class SentBurst(NamedTuple):
    control: Control
    left_at: float
    position: tuple[int, int]  # the sender's session and newest sequence number
    is_fast_opening: bool  # it began a transmission, in another form than the safe one


class Answer(NamedTuple):
    """What the peer's newest echo settled."""

    echoed: SentBurst
    had_fast_opening: bool
    had_loss: bool


@dataclass
class _Caller:
    serial: int
    heard_at: float
    reply_at: float
    suits: bool
    accepted: int = 0  # times
    is_prompt: bool = False  # whether nothing holds up the reply to its latest call


class Pairing:
    def __init__(self, config: LinkConfig, rng: random.Random, events: deque[Event]) -> None:
        self.id = rng.randrange(1, 2**24)
        #: Counts the pairings. A peer that has paired again may have forgotten all it had.
        self.generation = 0
        self.answer: Answer | None = None
        self.owes_answer = False
        longest_wait = min(tuning.LONGEST_WAIT_S, (config.deadline or math.inf) / 2)
        self.timer = RetryTimer(
            tuning.FIRST_WAIT_S + 6 * config.slot_s,
            tuning.SHARED_LATE_ANSWER_S if config.take_turns else tuning.LATE_ANSWER_S,
            max(longest_wait, tuning.LONGEST_WAIT_SLOTS * config.slot_s),
        )
        self._config, self._rng, self._events = config, rng, events
        self._peer = Incumbent(config.burst_s)
        self._callers: dict[int, _Caller] = {}
        # Our own bursts: the newest serial, the newest that was echoed, and those in between.
        self._serial = self._echoed_serial = rng.randrange(SERIALS)
        self._unechoed: dict[int, SentBurst] = {}
        self._missed_by_peer = 0
        # The peer's bursts: the newest serial, the one that we echo, and how many never came.
        self._peer_serial = self._echo = self._missed = 0
        self._is_echo_new = False
        self._stale_answer_at = 0.0

    @property
    def peer(self) -> int | None:
        return self._peer.name

    @property
    def peer_alive_at(self) -> float:
        """When our newest burst that it echoed left. Its answer may have waited in its radio, so
        the answer's own time proves nothing."""
        return self._peer.alive_at

    def state(self, now: float) -> PeerState:
        if self._peer.name is None:
            return PeerState.NONE
        return PeerState.LOST if now >= self._lost_at else PeerState.LINKED

    @property
    def is_challenged(self) -> bool:
        """Whether a caller waits to learn if the peer is still there."""
        return any(self._awaits_challenge(caller) for caller in self._callers.values())

    def delays_reply(self, now: float) -> bool:
        """Whether a caller's reply is being held back for a random time."""
        return any(now < caller.reply_at < math.inf for caller in self._callers.values())

    def timers(self) -> list[float]:
        return [self.timer.due_at, self._lost_at, *(c.reply_at for c in self._callers.values())]

    def hear(self, control: Control, now: float, duration: float) -> BurstKind:
        """`duration` is left out of the round trip."""
        if control.source == self.id:
            return BurstKind.IGNORED
        if control.destination not in (self.id, ANYONE):
            self._hear_other_pair(control, now)
            return BurstKind.IGNORED
        from_peer = control.source == self._peer.name
        is_echo_ours = from_peer or control.destination == self.id
        echoed = self._unechoed.get(control.echo) if is_echo_ours else None
        if control.role == Role.REFUSE:
            return self._hear_refusal(control, now) if echoed else BurstKind.IGNORED
        if echoed and (from_peer or self._completes_pairing(control, echoed, now)):
            if control.role == Role.ACCEPT or not from_peer:
                self._pair(control, echoed)
            self._take_answer(control, echoed, now - duration)
            return BurstKind.ANSWER
        return self._hear_peer(control, now) if from_peer else self._hear_call(control, now)

    def acknowledge(self, control: Control) -> None:
        """All that this burst held has had its effect, so that our feedback covers it."""
        if control.source == self._peer.name:
            self._missed = (self._missed + control.serial - self._echo - 1) % MISSED_COUNTS
            self._echo, self._is_echo_new = control.serial, True
            self.owes_answer |= control.asks

    def announce(self) -> None:
        """Tell the peer of a change, although it has not asked."""
        self.owes_answer = self._peer.name is not None

    def reply_due(self, now: float) -> Control | None:
        """What a caller is owed, if that is known by now."""
        is_linked = self.state(now) == PeerState.LINKED
        for name, caller in self._callers.items():
            if now < caller.reply_at or (is_linked and self._awaits_challenge(caller)):
                continue
            accepts = caller.suits and not is_linked
            role = Role.ACCEPT if accepts else Role.REFUSE
            return Control(
                self.id, name, role, echo=caller.serial, asks=accepts, prompt=caller.is_prompt
            )
        return None

    def to_peer(self, now: float, asks: bool, more: bool = False) -> Control:
        """A peer that is lost is called like anyone else, unless it is owed an answer."""
        is_addressed = self.owes_answer or self.state(now) == PeerState.LINKED
        peer = self._peer.name if is_addressed else None
        return Control(
            self.id,
            peer or ANYONE,
            Role.PEER if peer else Role.CALL,
            echo=self._echo,
            asks=asks,
            more=more,
            prompt=self._is_echo_new,
            missed=self._missed,
        )

    def next_serial(self) -> int:
        return (self._serial + 1) % SERIALS

    def note_sent(self, burst: SentBurst, is_beacon: bool) -> float:
        """That burst is on its way. Return the time at which an answer to it is overdue."""
        control = burst.control
        self._serial = control.serial
        self._unechoed[control.serial] = burst
        if len(self._unechoed) > _MAX_UNECHOED_BURSTS:
            del self._unechoed[next(iter(self._unechoed))]
        wait = self.timer.wait(burst.left_at)
        # Two stations that began together must not try again together.
        overdue_at = (
            burst.left_at + wait + self._rng.random() * (wait / 4 + 4 * self._config.slot_s)
        )
        if is_beacon:
            return overdue_at
        if control.role == Role.REFUSE:
            del self._callers[control.destination]
        elif control.role == Role.ACCEPT:
            caller = self._callers[control.destination]
            caller.reply_at, caller.accepted = math.inf, caller.accepted + 1
        else:
            self.owes_answer = self._is_echo_new = False
            if control.asks:
                self.timer.start(burst.left_at, overdue_at)
        return overdue_at

    @property
    def _lost_at(self) -> float:
        if self.timer.retries < tuning.HOLD_RETRIES:
            return math.inf
        return self._peer.lapses_at(self.timer.waiting_since)

    def _awaits_challenge(self, caller: _Caller) -> bool:
        return caller.suits and caller.reply_at < math.inf and caller.heard_at > self._peer.alive_at

    def _completes_pairing(self, control: Control, echoed: SentBurst, now: float) -> bool:
        """Either it accepts us, or it shows that it has heard us accept it."""
        if self.state(now) == PeerState.LINKED:
            return False
        if control.role == Role.ACCEPT:
            return self._config.service.suits(control.service)
        return echoed.control.role == Role.ACCEPT and echoed.control.destination == control.source

    def _pair(self, control: Control, echoed: SentBurst) -> None:
        if control.source != self._peer.name:
            self._events.append(NewPeer(control.source))
            self.timer.forget_round_trip()
        self.generation += 1
        self._callers.pop(control.source, None)
        self._echo = control.serial if control.role == Role.ACCEPT else echoed.control.echo
        self._missed = self._missed_by_peer = 0
        self.owes_answer = self._is_echo_new = False

    def _take_answer(self, control: Control, echoed: SentBurst, began_at: float) -> None:
        if echoed.control.asks and control.prompt:
            self.timer.note_round_trip(max(0.0, began_at - echoed.left_at))
        settled = [self._unechoed.pop(serial) for serial in self._serials_until(control.echo)]
        had_fast_opening = any(burst.is_fast_opening for burst in settled)
        self.answer = Answer(echoed, had_fast_opening, control.missed != self._missed_by_peer)
        self._echoed_serial, self._missed_by_peer = control.echo, control.missed
        self._peer_serial = control.serial
        self._peer.renew(control.source, echoed.left_at)
        later = (burst for burst in self._unechoed.values() if burst.control.role != Role.ACCEPT)
        self.timer.stop(next((burst.left_at for burst in later if burst.control.asks), math.inf))

    def _serials_until(self, last: int) -> list[int]:
        serials = list(self._unechoed)
        return serials[: serials.index(last) + 1]

    def _hear_peer(self, control: Control, now: float) -> BurstKind:
        is_later = 0 < (control.serial - self._peer_serial) % SERIALS < SERIALS // 2
        if is_later and control.echo == self._echoed_serial:
            self._peer_serial = control.serial
            self.generation += control.role == Role.ACCEPT
            return BurstKind.NEWS
        # A replay, or else damage has put the serials out of step. An answer brings proof, and
        # must give some too: the peer's idea of our serial may be as wrong.
        if control.asks and not self.owes_answer and now >= self._stale_answer_at:
            self._echo, self._is_echo_new, self.owes_answer = control.serial, False, True
            self._stale_answer_at = now + 2 * self.timer.rto
            return BurstKind.CALL
        return BurstKind.IGNORED

    def _hear_refusal(self, control: Control, now: float) -> BurstKind:
        del self._unechoed[control.echo]  # so that a replay of it counts for nothing
        if not self._config.service.suits(control.service):
            self._events.append(Mismatch(control.source, control.service))
        elif self._peer.name in (None, control.source):
            self._events.append(Refusal(control.source))
            self._peer.release()
            self.owes_answer = False
            self.timer.stop()
            self.timer.due_at = now + tuning.REFUSED_BURSTS * self._config.burst_s
        return BurstKind.ASIDE

    def _hear_other_pair(self, control: Control, now: float) -> None:
        self._events.append(OtherPair(control.source))
        # A caller that chose another station never heard us accept it. Asked again, it refuses us.
        caller = self._callers.get(control.source)
        if caller and caller.reply_at == math.inf and caller.accepted <= tuning.HOLD_RETRIES:
            caller.serial, caller.is_prompt = control.serial, False
            caller.reply_at = now + self._random_delay()

    def _random_delay(self) -> float:
        return self._rng.uniform(1, 9) * self._config.slot_s

    def _hear_call(self, control: Control, now: float) -> BurstKind:
        suits = self._config.service.suits(control.service)
        if not suits:
            self._events.append(Mismatch(control.source, control.service))
            if not control.retries:  # leave the air to whoever does want it
                return BurstKind.ASIDE
        caller = self._callers.pop(control.source, None) or _Caller(0, now, math.inf, suits)
        if caller.reply_at == math.inf:
            # Our replies may have met another station's.
            is_contended = caller.accepted >= 2 or not suits
            delay = self._random_delay() if is_contended else 0.0
            caller.heard_at, caller.reply_at = now, now + delay
        is_free = self.state(now) != PeerState.LINKED
        caller.serial, caller.is_prompt = control.serial, is_free and caller.reply_at <= now
        self._callers[control.source] = caller
        if len(self._callers) > _MAX_CALLERS:
            del self._callers[next(iter(self._callers))]
        return BurstKind.CALL if suits and is_free else BurstKind.ASIDE
