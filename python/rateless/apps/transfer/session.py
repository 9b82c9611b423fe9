"""A transfer over a station, in either direction or both, and the timers that end it."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable

from ...support.errors import TransferError
from ..station import Settled, Station
from . import records
from .incoming import IncomingFile
from .outgoing import OutgoingFile
from .records import Chunk, Record, Report, Verdict

_POLL_SECONDS = 0.1
_ASK_AGAIN_SECONDS = 2.0
# The silence after which an end that is done leaves: with a report unacknowledged, and without.
_LINGER_SECONDS = 10.0
_QUIET_SECONDS = 0.5
_REFUSAL_SECONDS = 2 * _ASK_AGAIN_SECONDS


class Session:
    """Fails after `timeout` seconds without progress, or `wait` seconds without a start."""

    def __init__(
        self,
        station: Station,
        outgoing: OutgoingFile | None,
        incoming: IncomingFile | None,
        timeout: float,
        wait: float = math.inf,
    ) -> None:
        self.outgoing, self.incoming = outgoing, incoming
        #: Of the outgoing file: acknowledged or, one-way, sent.
        self.bytes_settled = 0
        self._station, self._timeout, self._wait = station, timeout, wait
        self._unsettled: deque[int] = deque()  # the file bytes in each record under way
        self._ignored = ""
        self._asked = False
        self._began = self._progressed = self._link_busy = time.monotonic()
        self._finished = math.inf

    @property
    def seconds(self) -> float:
        """From the start, or from the first burst heard if only receiving, to the verdict."""
        start = self._began if self.outgoing else self._station.meters.first_burst_time
        return max(0.0, min(time.monotonic(), self._finished) - start)

    def run(self, show: Callable[[], None] = lambda: None) -> None:
        if self.outgoing and self.outgoing.one_way:
            self._broadcast(self.outgoing, show)
            return
        while not self._concluded():
            self._check_alive()
            self._step(show)
        self._finished = time.monotonic()
        with contextlib.suppress(KeyboardInterrupt):
            self._linger(show)
        if self.incoming and self._refused_file:
            raise TransferError(self.incoming.reason)

    def _broadcast(self, outgoing: OutgoingFile, show: Callable[[], None]) -> None:
        while not outgoing.exhausted:
            self._check_alive()
            self._step(show)
        self._station.finish_sending()
        while not self._station.ended:
            self._check_progress()
            self._step(show)
        self._finished = time.monotonic()

    def _concluded(self) -> bool:
        received = not self.incoming or self.incoming.finished
        return received and (not self.outgoing or self.outgoing.verified)

    def _linger(self, show: Callable[[], None]) -> None:
        """Stay until our report is acknowledged, and the other end has stopped repeating its."""
        deadline = time.monotonic() + self._timeout
        while self._station.window and not self._station.ended and time.monotonic() < deadline:
            self._step(show)
            owing = self._unsettled or (self.incoming and self.incoming.report_due)
            # A sender that has asked is waiting for the answer, however slow the way back is.
            if owing and self._asked and not self._refused_file:
                continue
            # One that is told of a failure leaves without acknowledging it.
            patience = _REFUSAL_SECONDS if self._refused_file else _LINGER_SECONDS
            quiet = time.monotonic() - self._station.meters.last_burst_time
            if quiet > (patience if owing else _QUIET_SECONDS):
                return

    @property
    def _refused_file(self) -> bool:
        return self.incoming is not None and self.incoming.verdict != Verdict.VERIFIED

    def _step(self, show: Callable[[], None]) -> None:
        self._feed()
        for event in self._station.events(_POLL_SECONDS):
            if isinstance(event, Settled):
                self._settle(event)
            else:
                self._hear(event)
        show()

    def _feed(self) -> None:
        now = time.monotonic()
        if self._unsettled:
            self._link_busy = now
        elif self.outgoing and now - self._link_busy > _ASK_AGAIN_SECONDS:
            self.outgoing.ask_again()
        while len(self._unsettled) < self._station.window and (record := self._next_record()):
            self._unsettled.append(len(record.data) if isinstance(record, Chunk) else 0)
            self._station.send(records.pack(record))

    def _next_record(self) -> Record | None:
        report = self.incoming.next_record() if self.incoming else None
        return report or (self.outgoing.next_record() if self.outgoing else None)

    def _settle(self, event: Settled) -> None:
        # A record that the link gave up on needs no record: the next report names its bytes.
        if (count := self._unsettled.popleft()) and event.got_through:
            self.bytes_settled += count
            self._progressed = time.monotonic()

    def _hear(self, message: bytes) -> None:
        try:
            record = records.unpack(message)
        except records.RecordError as error:
            self._ignored = f"a message was ignored because {error}"
            return
        if isinstance(record, Report):
            if self.outgoing:
                self.outgoing.hear(record)
        elif self.incoming:
            # A repeated chunk counts too: a later pass can take long to reach what is missing.
            advanced = isinstance(record, Chunk) or record.file != self.incoming.id
            self._asked |= not isinstance(record, Chunk)
            self.incoming.hear(record)
            if advanced:
                self._progressed = time.monotonic()

    def _check_alive(self) -> None:
        if self._station.ended:
            raise self._failure("the samples ended")
        if self.outgoing or (self.incoming and self.incoming.id):
            self._check_progress()
        elif time.monotonic() - self._began > self._wait:
            raise self._failure(f"gave up after {self._wait:g} s")

    def _check_progress(self) -> None:
        if time.monotonic() - self._progressed > self._timeout:
            raise self._failure(f"no progress for {self._timeout:g} s")

    def _failure(self, what: str) -> TransferError:
        hint = self._ignored or self._station.meters.hint(final=True)
        return TransferError("; ".join(filter(None, [f"{what}: {self._state()}", hint])))

    def _state(self) -> str:
        outgoing, incoming = self.outgoing, self.incoming
        if outgoing and not outgoing.verified:
            if outgoing.one_way:
                return "the radio takes no samples"
            if self._station.meters.snr_db is None:
                return "the receiver never answered (if it cannot transmit, use --min-snr)"
            if self.bytes_settled >= outgoing.bytes_due:
                return "the receiver did not confirm the file"
            return f"{self.bytes_settled} of {outgoing.bytes_due} bytes were acknowledged"
        if incoming and incoming.id:
            return f"only {incoming.coverage.count} of {incoming.id.size} bytes arrived"
        snr_db = self._station.meters.snr_db
        if snr_db is None:
            return "no file arrived"
        if self._station.packets_refused:
            return "no file arrived, as its packets were refused (give the sender's --profile)"
        return f"no file arrived from bursts at {snr_db:.1f} dB (if one-way, lower --min-snr)"
