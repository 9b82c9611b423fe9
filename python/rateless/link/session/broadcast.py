"""Sending when no answer will come, and hearing such a sender."""

import math
import secrets
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...codec.code import Code
from ..arq.receiver import run_cost
from ..arq.send_window import Report, Supply
from ..events import BareSender, Event, Malformed, MessageDecoded, MessageEnded, PduReceived
from ..rate import tuning
from ..wire.feedback import Feedback
from ..wire.packet import SESSION_PACKETS, Header, HeardRun, Message, PlannedRun

# Each may hold a decoder that the broadcast decoder's own limits do not count.
_MOST_JOBS = 4


class BroadcastSender:
    """Sends each message once, in as many parts as `parts_for` its code.

    A message whose label is a number goes under that number, so that a later pass can repeat it.
    """

    def __init__(
        self,
        supply: Supply,
        report: Report,
        parts_for: Callable[[Code], int],
        session: int | None = None,
    ) -> None:
        self._supply, self._report, self._parts_for = supply, report, parts_for
        self._session = secrets.randbits(32) if session is None else session
        self._sequence = self._symbols = 0
        self._number = -1
        self._message: Message | None = None
        self._parts = range(0)

    @property
    def idle(self) -> bool:
        return self._message is None

    def restart_clock(self, now: float) -> None:
        """Nothing here is timed."""

    def take_feedback(self, feedback: Feedback, now: float) -> None:
        """Whoever answers is not listened to."""

    def next_run(self, now: float, most_symbols: int) -> PlannedRun | None:
        if (message := self._message or self._start_message()) is None:
            return None
        count = math.ceil(most_symbols / message.code.block_symbols) * message.code.parts_per_block
        parts, self._parts = self._parts[:count], self._parts[count:]
        place = self._session, self._sequence, self._number, self._number
        run = PlannedRun(message, place, parts, last=message.ends_burst and not self._parts)
        self._sequence += run.packets
        self._symbols += run.symbols
        if not self._parts:
            self._message = None
            ended = MessageEnded(self._number, message.payload_bytes, self._symbols, "sent")
            self._report(ended, message)
        return run

    def _start_message(self) -> Message | None:
        if message := self._supply():
            if self._sequence >= SESSION_PACKETS:
                self._session, self._sequence, self._number = secrets.randbits(32), 0, -1
            self._number = self._number + 1 if message.label is None else message.label
            self._parts = range(self._parts_for(message.code))
            self._message, self._symbols = message, 0
        return message


@dataclass(slots=True, eq=False)
class BroadcastJob:
    """Give the run to the broadcast decoder, which adds up passes by itself."""

    run: HeardRun
    cost: int
    heard_at: float
    is_behind: bool = False  # so that it is tried only once
    outcome: "BroadcastOutcome | None" = None


class BroadcastOutcome(NamedTuple):
    decoded: MessageDecoded | None = None
    refusal: str = ""
    memory_bytes: int = 0


class BroadcastListener:
    """Hears senders that are no stations. Each of their messages is one PDU.

    Jobs may finish in any order. Their outcomes take effect in the order in which the runs came.
    """

    def __init__(self, events: deque[Event], threads: int) -> None:
        self.backlog = 0
        self._events = events
        self._most_jobs = 1 if threads == 1 else _MOST_JOBS
        self._waiting: deque[BroadcastJob] = deque()
        self._running: deque[BroadcastJob] = deque()
        self._previous: Header | None = None
        self._named_session: int | None = None

    def lag(self, now: float) -> float:
        """For how long the oldest run has been waiting."""
        jobs = self._running or self._waiting
        return now - jobs[0].heard_at if jobs else 0.0

    def take(self, runs: Sequence[HeardRun], now: float) -> None:
        for run in runs:
            header = run.header
            if self._awaits_feedback(header) and header.session != self._named_session:
                self._named_session = header.session
                self._events.append(BareSender(header.session))
            self._previous = header
            self._waiting.append(job := BroadcastJob(run, run_cost(run), now))
            self.backlog += job.cost

    def next_job(self, now: float) -> BroadcastJob | None:
        if not self._waiting or len(self._running) >= self._most_jobs:
            return None
        self._running.append(job := self._waiting.popleft())
        job.is_behind = now - job.heard_at > tuning.BEHIND_S
        return job

    def finish(self, job: BroadcastJob, outcome: BroadcastOutcome) -> None:
        job.outcome = outcome
        while self._running and (done := self._running[0].outcome):
            self.backlog -= self._running.popleft().cost
            if done.refusal:
                self._events.append(Malformed(done.refusal))
            if decoded := done.decoded:
                self._events += decoded, PduReceived(decoded.payload, decoded.session, one_way=True)

    def _awaits_feedback(self, header: Header) -> bool:
        """A one-way sender holds one message at a time, and never pauses twice within one."""
        if header.oldest < header.message:
            return True
        before = self._previous
        if before is None or (before.session, before.message) != (header.session, header.message):
            return False
        goes_on = (header.block, header.offset) > (before.block, before.offset)
        return bool(before.last and header.last and goes_on)
