"""The receiving side of a byte stream."""

import hashlib
import queue
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..support.errors import TransferError
from .output import Output
from .records import RecordError
from .stream_format import StreamKind, StreamRecord
from .traffic import POLL_SECONDS, NumberedPayload, Progress, Traffic

#: With more than this waiting for the reader, a two-way sender is held back.
MOST_UNWRITTEN_BYTES = 1 << 20
#: A one-way sender cannot be held back, so past this the stream ends.
MOST_UNWRITTEN_ONE_WAY_BYTES = 64 << 20


class StreamSink(Traffic):
    """Writes bytes as they arrive. The target is opened only when there is something to write."""

    takes = "stream"

    def __init__(self, target: Path | BinaryIO, max_bytes: int | None = None) -> None:
        super().__init__()
        self._output, self._max_bytes = Output(target, self.changed), max_bytes
        self._unwritten: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()  # None ends it
        self._hash = hashlib.sha256()
        self._size = 0
        self._has_begun = self._has_end_record = self._one_way = False
        self._takes_more = True
        self._answer_settled = False
        self._broken_by = self._ignored = ""

    def pdus(self) -> Iterator[bytes | NumberedPayload | None]:
        """The only record sent is the last answer, once all has been written."""
        while True:
            with self.changed:
                if self.changed.wait_for(self._is_finished, POLL_SECONDS):
                    break
            yield None
        if not self._one_way:
            failed = self._broken_by or self._output.error
            kind = StreamKind.BREAK if failed else StreamKind.CONFIRMATION
            yield StreamRecord(kind, self._size, self._hash.digest()).pack()
        yield from super().pdus()

    def hear(self, payload: bytes, one_way: bool) -> None:
        try:
            record = StreamRecord.unpack(payload)
        except RecordError as error:
            self._ignored = error.as_trouble()
            return
        is_from_sender = record.kind in (StreamKind.DATA, StreamKind.END)
        if not is_from_sender or not self._takes_more or self._output.error:
            return
        is_first = not self._has_begun
        self._has_begun, self._one_way = True, one_way
        if reason := self._why_unacceptable(record):
            self._broken_by = reason
            self._take_no_more()
            return
        if is_first:
            self._output.start(iter(self._unwritten.get, None), atomic=False)
        if record.kind == StreamKind.END:
            self._has_end_record = True
            self._take_no_more()
        elif record.body:
            self._hash.update(record.body)
            self._size += len(record.body)
            self._unwritten.put(record.body)

    def note_delivered(self, pdus: int, size: int) -> None:
        self._answer_settled |= pdus > 0

    def note_dropped(self, pdus: int, size: int, reason: str) -> None:
        self._answer_settled |= pdus > 0

    def is_concluded(self, ended: bool) -> bool:
        if ended:
            self._take_no_more()  # what has come is still written
        return self._is_finished()

    def finish(self) -> None:
        if error := self._output.error:
            if isinstance(error, OSError):
                error.filename = self._output.name
            raise error
        if self._broken_by:
            raise TransferError(f"the stream ends after {self._size} bytes: {self._broken_by}")

    def close(self) -> None:
        self._take_no_more()
        self._output.close()

    @property
    def new_bytes(self) -> int:
        return self._size

    @property
    def is_waiting(self) -> bool:
        """An idle link is silent, so a pause cannot be told from a sender that has gone."""
        return self._has_begun

    @property
    def is_owing(self) -> bool:
        return not self._one_way and not self._answer_settled

    @property
    def is_full(self) -> bool:
        if not self._output.is_writing:
            return False
        return not self._takes_more or self._unwritten_bytes > MOST_UNWRITTEN_BYTES

    def received(self) -> Progress | None:
        written = self._output.bytes_written
        if self._has_end_record:
            return Progress(written, self._size, self._hash.digest(), True)
        return Progress(written) if self._has_begun else None

    def trouble(self) -> str:
        if self._has_begun:
            return f"the stream broke off after {self._output.bytes_written} bytes"
        return self._ignored

    @property
    def _unwritten_bytes(self) -> int:
        return self._size - self._output.bytes_written

    def _why_unacceptable(self, record: StreamRecord) -> str:
        if record.offset != self._size:
            return "what follows is lost, or is from another sender"
        if record.kind == StreamKind.END:
            return "" if record.body == self._hash.digest() else "its hash is wrong"
        if self._max_bytes is not None and self._size + len(record.body) > self._max_bytes:
            return f"--max-size is {self._max_bytes}"
        if self._one_way and self._unwritten_bytes > MOST_UNWRITTEN_ONE_WAY_BYTES:
            return "its reader is too slow, and a one-way sender cannot be held back"
        return ""

    def _take_no_more(self) -> None:
        if self._takes_more:
            self._takes_more = False
            self._unwritten.put(None)

    def _is_finished(self) -> bool:
        if self._output.is_writing:
            return False
        return self._has_end_record or bool(self._broken_by or self._output.error)
