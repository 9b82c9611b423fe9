"""A file over a two-way link, in either direction or both."""

import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from ...blocks.base import Pmt, make_pdu
from ...support.errors import TransferError
from ..meters import Meters
from ..traffic import POLL_SECONDS, Progress, Traffic
from . import records
from .incoming import IncomingFile
from .outgoing import OutgoingFile
from .records import Chunk, Record, Report, Verdict

_ASK_AGAIN_SECONDS = 2.0


def check_refusal(status: dict[str, Any], other_end: str) -> None:
    if status["event"] == "refusal":
        raise TransferError(
            f"the {other_end} is linked to another station; "
            "to share its band, choose another --link-id at both ends"
        )


def describe_silence(meters: Meters) -> str:
    """Why nothing at all has arrived."""
    if meters.snr_db is None:
        return "no file arrived"
    if meters.refusals:
        return "no file arrived, as its packets were refused (give the sender's --profile)"
    return f"no file arrived from bursts at {meters.snr_db:.1f} dB (if one-way, lower --min-snr)"


class FileExchange(Traffic):
    def __init__(self, outgoing: OutgoingFile | None, incoming: IncomingFile | None) -> None:
        super().__init__()
        self._outgoing, self._incoming = outgoing, incoming
        self._unsettled: deque[int] = deque()  # the file bytes in each record under way
        self._bytes_settled = 0
        self._ignored = ""
        self._busy_at = time.monotonic()

    def pdus(self) -> Iterator[Pmt | None]:
        while True:
            with self.changed:
                if record := self.changed.wait_for(self._next_record, POLL_SECONDS):
                    self._unsettled.append(len(record.data) if isinstance(record, Chunk) else 0)
            yield make_pdu(records.pack(record)) if record else None

    def hear(self, payload: bytes, one_way: bool) -> None:
        if one_way:
            return
        try:
            record = records.unpack(payload)
        except records.RecordError as error:
            self._ignored = f"a message was ignored because {error}"
            return
        if isinstance(record, Report):
            if self._outgoing:
                self._outgoing.hear(record)
        elif self._incoming:
            self._incoming.hear(record)

    def note(self, status: dict[str, Any]) -> None:
        check_refusal(status, "receiver" if self._outgoing else "sender")
        if status["event"] == "new_peer" and self._incoming:
            self._incoming.allow_another_file()
        # A record that the link dropped needs no account: the next report names its bytes.
        for _ in range(status.get("pdus", 0)):
            self._bytes_settled += self._unsettled.popleft() * (status["event"] == "delivered")

    def is_concluded(self, ended: bool) -> bool:
        received = not self._incoming or self._incoming.finished
        return received and (not self._outgoing or self._outgoing.verified)

    def finish(self) -> None:
        if self._incoming and self._incoming.verdict != Verdict.VERIFIED:
            raise TransferError(self._incoming.reason)

    @property
    def is_owing(self) -> bool:
        incoming = self._incoming
        return incoming is not None and (incoming.report_due or bool(self._unsettled))

    def sent(self) -> Progress | None:
        if (outgoing := self._outgoing) is None:
            return None
        size = outgoing.id.size
        left = 0 if outgoing.verified else outgoing.bytes_due - self._bytes_settled
        return Progress(max(0, size - left), size, outgoing.id.sha256, outgoing.verified)

    def received(self) -> Progress | None:
        if (incoming := self._incoming) is None or incoming.id is None:
            return None
        return Progress(incoming.coverage.count, incoming.id.size, incoming.id.sha256, True)

    def trouble(self, meters: Meters) -> str:
        return "; ".join(filter(None, [self._state(meters), self._ignored]))

    def _state(self, meters: Meters) -> str:
        if (sent := self.sent()) and not sent.verified:
            if meters.snr_db is None:
                return "the receiver never answered (if it cannot transmit, use --min-snr)"
            if sent.done == sent.total:
                return "the receiver did not confirm the file"
            return f"{sent.done} of {sent.total} bytes were acknowledged"
        if received := self.received():
            return f"only {received.done} of {received.total} bytes arrived"
        return describe_silence(meters)

    def _next_record(self) -> Record | None:
        now = time.monotonic()
        if self._unsettled:
            self._busy_at = now
        elif self._outgoing and now - self._busy_at > _ASK_AGAIN_SECONDS:
            self._outgoing.ask_again()
        report = self._incoming.next_record() if self._incoming else None
        return report or (self._outgoing.next_record() if self._outgoing else None)
