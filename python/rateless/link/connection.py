"""One end of a link, as a state machine. It handles no samples, reads no clock and calls nobody.

It is handed the time, PDUs, bursts that were heard and the outcomes of decoding. After each of
those, its owner calls `handle_timer`, and takes what has become due: `next_job`, `next_burst`,
`next_event` and `next_timer`.
"""

import math
import random
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from .arq.pdu_queue import QueuedPdu
from .arq.pdu_sender import PduSender
from .arq.received_message import DecodeJob, DecodeOutcome, known_codes
from .arq.receiver import MessageReceiver
from .config import LinkConfig
from .events import (
    Closed,
    ComputerLimit,
    Event,
    Malformed,
    OtherDuplex,
    OtherRelease,
    Stalled,
    remedy_for,
)
from .rate import tuning
from .rate.ladder import Ladder
from .session.broadcast import BroadcastJob, BroadcastListener, BroadcastOutcome
from .session.chooser import SessionChooser
from .session.lifetime import Lifetime, Phase
from .session.pairing import BurstKind, Pairing, PeerState
from .session.transmitter import Transmitter
from .wire.burst import IncomingBurst, OutgoingBurst
from .wire.control import Control, UnknownFormatError, is_from_station
from .wire.packet import HeardRun

#: Runs that wait for a decoder may hold this many symbols. Further ones count as lost.
MAX_BACKLOG_SYMBOLS = 4 << 20
_REPORT_S = 0.5

Job = DecodeJob | BroadcastJob
Outcome = DecodeOutcome | BroadcastOutcome


class LinkState(NamedTuple):
    """A connection at one moment. `peer_capacity` is the mean at which the peer has heard us."""

    station: int
    peer: PeerState
    phase: Phase
    has_unsent: bool  # some PDU is neither delivered nor dropped
    is_quiet: bool  # nothing is owed to the peer or still on its way out
    samples_sent: int
    bursts_sent: int
    air_seconds: float  # since the first sample sent
    peer_capacity: float | None
    round_trip: float | None


class _UnansweredBurst(NamedTuple):
    control: Control
    heard_at: float
    runs_taken: int  # it is answered once the receiver has finished this many runs


class Connection:
    def __init__(self, config: LinkConfig) -> None:
        self._config = config
        self._events: deque[Event] = deque()
        rng = random.SystemRandom() if config.seed is None else random.Random(config.seed)
        self._pairing = Pairing(config, rng, self._events)
        self._lifetime = Lifetime(config)
        self._sender = PduSender(config, self._pairing.id, self._events)
        self._receiver = MessageReceiver(
            known_codes(config.code), self._events, config.threads, segmented=True
        )
        self._ladder = Ladder(config)
        self._receiver.set_pace(config.first_step, is_behind=False)
        self._transmitter = Transmitter(
            config, rng, self._pairing, self._lifetime, self._sender, self._receiver, self._ladder
        )
        self._broadcasts = BroadcastListener(self._events, config.threads)
        self._remedies = {"this": "none", "peer": "none"}
        self._reported_at = dict.fromkeys(self._remedies, -math.inf)
        self._chooser = SessionChooser(config.burst_s)
        self._unanswered: deque[_UnansweredBurst] = deque()
        self._capacity_sum, self._answers = 0.0, 0

    # From the program

    def send(self, pdu: bytes, now: float, essential: bool = False) -> bool:
        """Whether the queue had room. The PDU is counted in a `Delivered` or a `Dropped`."""
        if self._sender.idle:
            self._lifetime.note_sending(now)
        return self._sender.put(QueuedPdu(pdu, now, essential))

    def open(self, expects_pdus: bool) -> None:
        """Undo `close`. A peer that closes stays longer for an end that `expects_pdus`."""
        self._lifetime.open(expects_pdus)

    def close(self) -> None:
        """No more PDUs will come. `Closed` follows once both ends have all that they need."""
        self._lifetime.close()

    def pause(self, is_paused: bool, now: float) -> None:
        """While paused, the peer is told to wait, and neither end times out."""
        if is_paused != self._lifetime.is_paused:
            self._lifetime.set_paused(is_paused, now)
            self._receiver.set_paused(is_paused and not self._config.listen_only)
            self._pairing.announce()

    def expect_progress(self, now: float, within: float, broadcasts_count: bool = False) -> None:
        """`Stalled` follows unless this is called again in time, as it should be for new bytes.

        A listener may have to sit through a whole pass of a broadcast for the part that it lacks.
        So with `broadcasts_count`, it waits for as long as one is heard.
        """
        self._lifetime.expect_progress(now, within, broadcasts_count)

    # From the demodulator and the decoders

    def sense(self, has_carrier: bool, now: float) -> None:
        self._transmitter.sense(has_carrier, now)

    def hear(self, burst: IncomingBurst, now: float) -> bool:
        """Take a burst that has just ended, and say whether it was meant for us."""
        if not is_from_station(burst.control):
            self._hear_one_way(burst.runs, now)
            return True
        if self._config.listen_only:
            self._note_one_way_pace(burst.runs)
            self._take_runs([each for run in burst.runs for each in self._chooser.admit(run, now)])
            return True
        assert burst.control
        try:
            return self._hear_station(burst, Control.unpack(burst.control), now)
        except UnknownFormatError:
            self._events.append(OtherRelease(burst.control[0]))
        except ValueError as error:
            self._events.append(Malformed(str(error)))
        return False

    def finish(self, job: Job, outcome: Outcome, now: float) -> None:
        if isinstance(outcome, BroadcastOutcome):
            assert isinstance(job, BroadcastJob)
            self._broadcasts.finish(job, outcome)
            self._receiver.lend_memory(outcome.memory_bytes)
            self._lifetime.note_broadcast(now)
        else:
            assert isinstance(job, DecodeJob)
            if self._receiver.finish(job, outcome) >= self._config.burst_symbols / 2:
                self._lifetime.note_long_message(now)
            self._ladder.note_busy(self._receiver.busy_threads, now)
            self._ladder.note_work(job.run.symbols, self._receiver.step_of(job))
        self._acknowledge_finished(now)
        self._judge_load(now)

    # For the owner, in this order

    def handle_timer(self, now: float) -> None:
        """Fire the time-outs that are due."""
        lifetime = self._lifetime
        self._sender.expire(now)
        if now >= lifetime.give_up_at:
            is_answered = self._pairing.state(now) == PeerState.LINKED
            lack = "progress" if is_answered else "answer"
            self._sender.give_up_all(f"no {lack} for {self._config.timeout:g} s")
        if self._sender.idle and lifetime.note_all_sent(now):
            self._pairing.announce()
        if now >= lifetime.stalled_at:
            lifetime.expect_progress(now, math.inf)
            self._events.append(Stalled())
        may_leave = self._pairing.peer is None or now >= lifetime.leave_at
        if lifetime.phase == Phase.LINGERING and may_leave and self._is_quiet(now):
            lifetime.note_left()
            self._events.append(Closed())

    def next_job(self, now: float) -> Job | None:
        self._take_runs(self._chooser.release(now))
        if job := self._receiver.next_job():
            self._ladder.note_busy(self._receiver.busy_threads, now)
        self._acknowledge_finished(now)
        return job or self._broadcasts.next_job(now)

    def next_burst(self, now: float) -> OutgoingBurst | None:
        if self._config.listen_only:
            return None
        return self._transmitter.next_burst(now, is_decoding=bool(self._unanswered))

    def next_event(self) -> Event | None:
        return self._events.popleft() if self._events else None

    def next_timer(self, now: float) -> float:
        """When something may next fall due, if nothing is handed in before then."""
        lifetime = self._lifetime
        times = [
            *self._pairing.timers(),
            *self._transmitter.timers(),
            self._sender.expires_at,
            self._chooser.release_at,
            *(lifetime.give_up_at, lifetime.poll_at, lifetime.stalled_at, lifetime.leave_at),
        ]
        return min([time for time in times if time > now], default=math.inf)

    @property
    def has_unsent(self) -> bool:
        return not self._sender.idle

    @property
    def backlog_symbols(self) -> int:
        """Of the runs that wait for a decoder, or are with one."""
        return self._receiver.backlog + self._broadcasts.backlog

    def state(self, now: float) -> LinkState:
        air = self._transmitter.air_time
        return LinkState(
            station=self._pairing.id,
            peer=self._pairing.state(now),
            phase=self._lifetime.phase,
            has_unsent=self.has_unsent,
            is_quiet=self._is_quiet(now),
            samples_sent=air.samples,
            bursts_sent=air.bursts,
            air_seconds=max(0.0, now - air.first_at),
            peer_capacity=self._capacity_sum / self._answers if self._answers else None,
            round_trip=self._pairing.timer.round_trip,
        )

    # Hearing

    def _hear_one_way(self, runs: Sequence[HeardRun], now: float) -> None:
        if self._pairing.state(now) != PeerState.LINKED and self._has_room:
            self._note_one_way_pace(runs)
            self._broadcasts.take(runs, now)

    def _note_one_way_pace(self, runs: Sequence[HeardRun]) -> None:
        if runs:
            self._lifetime.set_exchange(max(self._air_seconds(runs), self._config.burst_s))

    def _hear_station(self, burst: IncomingBurst, control: Control, now: float) -> bool:
        pairing, generation = self._pairing, self._pairing.generation
        # On one frequency, carrier sense covers the time for which an answer lasts.
        duration = self._air_seconds(burst.runs) if self._config.take_turns else 0.0
        kind = pairing.hear(control, now, duration)
        if kind == BurstKind.IGNORED:
            return False
        if (control.delays is not None) != self._config.take_turns:
            self._events.append(OtherDuplex())
        if kind != BurstKind.ASIDE:
            self._transmitter.hear(burst, control, kind, now)
        if kind in (BurstKind.ANSWER, BurstKind.NEWS):
            if pairing.generation != generation:
                self._sender.note_new_pairing()
            self._hear_peer(burst, control, now)
            self._take_feedback(control, kind, now)
        return True

    def _hear_peer(self, burst: IncomingBurst, control: Control, now: float) -> None:
        self._lifetime.hear(control, now)
        self._sender.set_step(control.load.step)
        self._report_remedy("peer", remedy_for(control.load), now)
        self._take_runs([run for run in burst.runs if run.header.session >> 8 == control.source])
        self._unanswered.append(_UnansweredBurst(control, now, self._receiver.runs_taken))
        self._acknowledge_finished(now)

    def _take_feedback(self, control: Control, kind: BurstKind, now: float) -> None:
        answer = self._pairing.answer
        assert answer is not None
        capacity = math.log2(1 + 10 ** (control.snr_db / 10))
        if kind == BurstKind.ANSWER:
            self._capacity_sum, self._answers = self._capacity_sum + capacity, self._answers + 1
        round_trip, turn = self._pairing.timer.round_trip or 0.0, self._transmitter.turn_s
        exchange = round_trip + 2 * self._config.burst_s + (turn or 0.0)
        self._lifetime.set_exchange(exchange)
        self._sender.set_pace(round_trip, exchange, turn)
        progress = self._sender.take_feedback(control.feedback, answer.echoed.position, capacity)
        if progress.acknowledged or progress.advanced:
            self._lifetime.note_acknowledged(now)
        if progress.advanced:
            self._lifetime.note_long_message(now)

    @property
    def _has_room(self) -> bool:
        return self.backlog_symbols < MAX_BACKLOG_SYMBOLS

    def _take_runs(self, runs: Sequence[HeardRun]) -> None:
        for run in runs if self._has_room else ():
            self._receiver.take(run)

    def _acknowledge_finished(self, now: float) -> None:
        """A burst is echoed only once it is decoded, so that feedback covers all before it."""
        unanswered = self._unanswered
        lag = now - unanswered[0].heard_at if unanswered else None
        while unanswered and unanswered[0].runs_taken <= self._receiver.runs_finished:
            self._pairing.acknowledge(unanswered.popleft().control)
        if lag is not None:
            is_behind = lag > max(tuning.BEHIND_S, self._config.burst_s)
            self._receiver.set_pace(self._ladder.load.step, is_behind)

    def _judge_load(self, now: float) -> None:
        if self._config.listen_only or self._pairing.state(now) != PeerState.LINKED:
            waiting_s = self._receiver.backlog / self._config.symbol_rate
            lag = max(self._broadcasts.lag(now), waiting_s) - self._config.burst_s
            was_behind = self._remedies["this"] == "behind"
            is_behind = lag > (0.0 if was_behind else tuning.ONE_WAY_BEHIND_S)
            self._report_remedy("this", "behind" if is_behind else "none", now)
            return
        self._ladder.judge(now - self._unanswered[0].heard_at if self._unanswered else 0.0, now)
        self._report_remedy("this", remedy_for(self._ladder.load), now)

    def _report_remedy(self, end: str, remedy: str, now: float) -> None:
        """Near a step's limit, gaps come and go many times a second."""
        if remedy != self._remedies[end] and now >= self._reported_at[end] + _REPORT_S:
            self._remedies[end], self._reported_at[end] = remedy, now
            self._events.append(ComputerLimit(end, remedy))

    def _air_seconds(self, runs: Sequence[HeardRun]) -> float:
        return sum(run.symbols for run in runs) / self._config.symbol_rate

    def _is_quiet(self, now: float) -> bool:
        is_owing = self._pairing.owes_answer or bool(self._unanswered)
        return not is_owing and now >= self._transmitter.air_time.busy_until
