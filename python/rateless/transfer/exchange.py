"""A file over a two-way link, in either direction or both."""

import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..support.errors import TransferError
from . import records
from .assembler import FileAssembler
from .coverage import Coverage
from .file_receiver import FileReceiver
from .file_sender import FileSender
from .output import Output
from .records import Chunk, Record, Report, Verdict
from .traffic import POLL_SECONDS, Progress, Traffic, join_clauses

_ASK_AGAIN_SECONDS = 2.0


class FileExchange(Traffic):
    """Sends the file of `sender`, if any, and receives one into `target`, if any."""

    def __init__(
        self,
        sender: FileSender | None,
        target: Path | BinaryIO | None = None,
        max_bytes: int | None = None,
    ) -> None:
        super().__init__()
        self._sender = sender
        self._output = None if target is None else Output(target, self.changed)
        self._receiver = FileReceiver(self._output, max_bytes) if self._output else None
        self.gives = "file" if self._sender else "nothing"
        self.takes = "file" if self._receiver else "nothing"
        self._in_flight: deque[range] = deque()  # the file's bytes in each record; maybe none
        self._acknowledged_by_peer = Coverage(sender.id.size if sender else 0)
        self._bytes_acknowledged = self._new_bytes_acknowledged = 0
        self._ignored = ""
        self._busy_at = time.monotonic()

    def pdus(self) -> Iterator[bytes | None]:
        while True:
            with self.changed:
                record = self.changed.wait_for(self._next_record, POLL_SECONDS)
                if isinstance(record, Chunk):
                    self._in_flight.append(range(record.offset, record.end))
                elif record:
                    self._in_flight.append(range(0))
            yield records.pack(record) if record else None

    def hear(self, payload: bytes, one_way: bool) -> None:
        if one_way:
            return
        try:
            record = records.unpack(payload)
        except records.RecordError as error:
            self._ignored = error.as_trouble()
            return
        if isinstance(record, Report):
            if self._sender:
                self._sender.hear(record)
        elif self._receiver:
            self._receiver.hear(record)

    def note_delivered(self, pdus: int, size: int) -> None:
        for _ in range(pdus):
            span = self._in_flight.popleft()
            self._bytes_acknowledged += len(span)
            self._new_bytes_acknowledged += self._acknowledged_by_peer.add(span.start, span.stop)

    def note_dropped(self, pdus: int, size: int, reason: str) -> None:
        """No harm is done: the next report names the bytes that are missing."""
        for _ in range(pdus):
            self._in_flight.popleft()

    def note_new_peer(self) -> None:
        self._acknowledged_by_peer = Coverage(self._acknowledged_by_peer.size)
        if self._receiver:
            self._receiver.note_new_peer()

    def is_concluded(self, ended: bool) -> bool:
        if self._receiver and not self._receiver.finished:
            return False
        return not self._sender or self._sender.verified

    def finish(self) -> None:
        if (file := self._arriving) and file.verdict != Verdict.VERIFIED:
            raise TransferError(file.reason)

    def close(self) -> None:
        if self._output and self._receiver:
            self._output.close()
            self._receiver.close()

    @property
    def new_bytes(self) -> int:
        return self._new_bytes_acknowledged + (self._receiver.new_bytes if self._receiver else 0)

    @property
    def is_owing(self) -> bool:
        return self._receiver is not None and (self._receiver.report_due or bool(self._in_flight))

    @property
    def is_full(self) -> bool:
        return self._output is not None and self._output.is_writing

    def sent(self) -> Progress | None:
        if (sender := self._sender) is None:
            return None
        size = sender.id.size
        left = 0 if sender.verified else sender.bytes_due - self._bytes_acknowledged
        return Progress(max(0, size - left), size, sender.id.sha256, sender.verified)

    def received(self) -> Progress | None:
        if (file := self._arriving) is None:
            return None
        is_verified = file.verdict == Verdict.VERIFIED
        return Progress(file.bytes_held, file.id.size, file.id.sha256, is_verified)

    def trouble(self) -> str:
        return join_clauses(self._describe_progress(), self._ignored)

    @property
    def _arriving(self) -> FileAssembler | None:
        return self._receiver.file if self._receiver else None

    def _describe_progress(self) -> str:
        if (sent := self.sent()) and not sent.verified:
            if sent.done == sent.total:
                return "the receiver did not confirm the file"
            return f"{sent.done} of {sent.total} bytes were acknowledged"
        if received := self.received():
            return f"only {received.done} of {received.total} bytes arrived"
        return ""

    def _next_record(self) -> Record | None:
        now = time.monotonic()
        if self._in_flight:
            self._busy_at = now
        elif self._sender and now - self._busy_at > _ASK_AGAIN_SECONDS:
            self._sender.ask_again()
        if self._receiver and (report := self._receiver.next_record()):
            return report
        return self._sender.next_record() if self._sender else None
