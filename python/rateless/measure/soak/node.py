"""A real connection on the simulated air, with a model computer and a watchful user."""

import dataclasses
import math
from collections import Counter

from ...link.arq.received_message import DecodeJob
from ...link.config import LinkConfig
from ...link.connection import MAX_BACKLOG_SYMBOLS, Connection, Job, LinkState, Outcome
from ...link.events import Delivered, Dropped, Event, Malformed, PduReceived
from ...link.session.broadcast import BroadcastOutcome
from ...link.wire.burst import IncomingBurst, OutgoingBurst
from . import model
from .air import ModelAir
from .checks import count_objects, require

_MOST_BURST_SYMBOLS, _MOST_CONTROL_BYTES = 1 << 17, 255
_MOST_OBJECTS, _OBJECTS_FOR_A_PDU = 25_000, 8


class ModelNode:
    """One start of a station. A restart is a new node under the same name."""

    def __init__(
        self, air: ModelAir, name: str, side: int, config: LinkConfig, snr_db: float
    ) -> None:
        self.name, self.side, self.lost_start = name, side, 0
        #: Symbols a second that each of its decoding threads takes, but for a single pass.
        self.speed = math.inf
        self.bytes_received = 0
        self.received_at = self.heard_at = -math.inf
        self.counts: Counter[type[Event]] = Counter()
        self.config = dataclasses.replace(config, seed=air.rng.getrandbits(32))
        self.connection = Connection(self.config)
        self._air, self._number = air, air.rng.getrandbits(32)
        self._is_running = True
        self._wake_at = self._busy_until = -math.inf
        self._progress_at = self._behind_since = air.now
        self._threads_free_at = [0.0] * config.threads
        air.join(self, snr_db)
        self.sense(False)

    @property
    def state(self) -> LinkState:
        return self.connection.state(self._air.now)

    @property
    def uncounted(self) -> dict[int, float]:
        """When each of its PDUs that is neither delivered nor dropped was offered."""
        return self._air.ledger.uncounted(self._number)

    def offer(self, size: int, count: int = 1) -> None:
        if not self._is_running:
            return
        if not self.uncounted:
            self._progress_at = self._air.now
        for _ in range(count):
            self.connection.send(
                self._air.ledger.offer(self._number, size, self._air.now), self._air.now
            )
        self.step()

    def pause(self, is_paused: bool) -> None:
        self.connection.pause(is_paused, self._air.now)
        self.step()

    def stop(self) -> None:
        if self._is_running:
            self._is_running = False
            self._air.leave(self)
            self._air.trace.add(self._air.now, self.name, "is switched off")

    def sense(self, has_carrier: bool) -> None:
        self.connection.sense(has_carrier, self._air.now)
        # A burst that has just ended is heard in the same breath.
        self._air.at(self._air.now, self.step)

    def hear(self, burst: OutgoingBurst, heard: IncomingBurst) -> None:
        self.heard_at = self._air.now
        if not self.connection.backlog_symbols:
            self._behind_since = self._air.now
        self.connection.hear(heard, self._air.now)
        most = MAX_BACKLOG_SYMBOLS + 4 * _MOST_BURST_SYMBOLS
        require(
            self.connection.backlog_symbols <= most, "the decoders' queue has outgrown its limit"
        )
        self.step()

    def step(self) -> None:
        if not self._is_running:
            return
        connection, now = self.connection, self._air.now
        connection.handle_timer(now)
        while job := connection.next_job(now):
            self._decode(job)
        while burst := connection.next_burst(now):
            self._transmit(burst)
        while event := connection.next_event():
            self._take(event)
        wake_at = connection.next_timer(now)
        if wake_at < math.inf and not now < self._wake_at <= wake_at:
            self._wake_at = wake_at
            self._air.at(wake_at, self._wake)
        self._check_deadline(now)

    def check_memory(self) -> None:
        most = _MOST_OBJECTS + _OBJECTS_FOR_A_PDU * len(self.uncounted)
        most += self.connection.backlog_symbols // 10  # the model's own packets
        self._air.limit("objects held", count_objects(self.connection), most)

    def _wake(self) -> None:
        if self._air.now == self._wake_at:
            self.step()

    def _decode(self, job: Job) -> None:
        air = self._air
        outcome: Outcome = BroadcastOutcome()
        if isinstance(job, DecodeJob):
            outcome = model.decode(job, air.chance)
        if self.speed == math.inf and max(self._threads_free_at) < air.now:
            self.connection.finish(job, outcome, air.now)
            return
        thread = job.run.header.message % len(self._threads_free_at)
        is_quick = isinstance(job, DecodeJob) and job.slot.is_single_pass
        speed = self.speed * (model.SINGLE_PASS_SPEED if is_quick else 1)
        done_at = max(air.now, self._threads_free_at[thread]) + job.run.symbols / speed
        self._threads_free_at[thread] = done_at
        air.longest_decoding_s = max(air.longest_decoding_s, done_at - self._behind_since)

        def finish() -> None:
            self.connection.finish(job, outcome, air.now)
            self.step()

        air.at(done_at, finish)

    def _transmit(self, burst: OutgoingBurst) -> None:
        air = self._air
        fits = sum(run.symbols for run in burst.runs) <= _MOST_BURST_SYMBOLS
        fits &= len(burst.control) <= _MOST_CONTROL_BYTES
        fits &= len({run.header.session for run in burst.runs}) <= 1
        require(fits, "a burst holds more than its format can")
        require(
            burst.starts_at >= max(air.now, self._busy_until), "two bursts of a station overlap"
        )
        air.transmit(self, burst, burst.starts_at, opens=burst.starts_at > self._busy_until)
        self._busy_until = burst.starts_at + burst.form.samples / air.sample_rate

    def _take(self, event: Event) -> None:
        air = self._air
        self.counts[type(event)] += 1
        if isinstance(event, PduReceived):
            air.ledger.note_arrival(self._number, event.data)
            self.bytes_received, self.received_at = self.bytes_received + len(event.data), air.now
            return
        air.trace.add(air.now, self.name, "reports", event)
        require(not isinstance(event, Malformed), f"an honest burst was refused: {event}")
        if isinstance(event, Delivered | Dropped):
            for pdu in event.pdus:
                air.ledger.note_counted(pdu, isinstance(event, Delivered))
        if isinstance(event, Delivered):
            self._progress_at = air.now
        if isinstance(event, Dropped) and event.reason.startswith("no "):
            waited = air.now - self._progress_at
            require(waited >= 0.999 * self.config.timeout, f"the time-out fired after {waited:g} s")

    def _check_deadline(self, now: float) -> None:
        if (deadline := self.config.deadline) and self.uncounted:
            age = now - next(iter(self.uncounted.values()))
            require(age <= 1.501 * deadline, f"a PDU is still waiting after {age:g} s")
