"""The sending side of a byte stream."""

import hashlib
import os
import select
from collections.abc import Iterator

from ..support.errors import TransferError
from .records import RecordError
from .stream_format import STREAM_OVERHEAD, StreamKind, StreamRecord
from .traffic import POLL_SECONDS, NumberedPayload, Progress, Traffic


class StreamSource(Traffic):
    """Reads a file descriptor, and sends whatever each read gives at once."""

    gives = "stream"

    def __init__(self, descriptor: int, record_bytes: int, one_way: bool) -> None:
        super().__init__()
        self._hash = hashlib.sha256()
        if record_bytes < (end_record_bytes := STREAM_OVERHEAD + self._hash.digest_size):
            raise ValueError(f"a stream needs {end_record_bytes} bytes a message")
        self._descriptor, self._one_way = descriptor, one_way
        self._read_bytes = record_bytes - STREAM_OVERHEAD
        self._size = self._bytes_delivered = self._records_in_flight = 0
        self._ended = self._confirmed = False

    def pdus(self) -> Iterator[bytes | NumberedPayload | None]:
        while not self._ended:
            if not select.select([self._descriptor], [], [], POLL_SECONDS)[0]:
                yield None
                continue
            data = os.read(self._descriptor, self._read_bytes)
            with self.changed:
                record = self._make_record(data)
            yield record.pack()
        if not self._one_way:
            yield from super().pdus()

    def hear(self, payload: bytes, one_way: bool) -> None:
        if one_way:
            return
        try:
            record = StreamRecord.unpack(payload)
        except RecordError:
            return
        if record.kind == StreamKind.BREAK:
            raise TransferError(
                "the receiver has ended the stream: it lacks a part, or cannot write"
            )
        confirmation = StreamRecord(StreamKind.CONFIRMATION, self._size, self._hash.digest())
        if self._ended and record == confirmation:
            self._confirmed = True

    def note_delivered(self, pdus: int, size: int) -> None:
        self._records_in_flight -= pdus
        body_bytes = size - STREAM_OVERHEAD * pdus
        # The body of the end record is the hash, which is no part of the stream.
        self._bytes_delivered = min(self._bytes_delivered + body_bytes, self._size)

    def note_dropped(self, pdus: int, size: int, reason: str) -> None:
        raise TransferError(f"the stream ends after {self._bytes_delivered} bytes: {reason}")

    def is_concluded(self, ended: bool) -> bool:
        return self._ended and ended if self._one_way else self._confirmed

    @property
    def new_bytes(self) -> int:
        return self._bytes_delivered

    @property
    def is_waiting(self) -> bool:
        """An input that has nothing to give just now is no fault."""
        return not self._ended and not self._records_in_flight

    def sent(self) -> Progress:
        if not self._ended:
            return Progress(self._bytes_delivered)
        return Progress(self._bytes_delivered, self._size, self._hash.digest(), self._confirmed)

    def trouble(self) -> str:
        if self._ended and not self._records_in_flight:
            return "the receiver did not confirm the stream (give --stream at both ends)"
        return f"{self._bytes_delivered} bytes of the stream were acknowledged"

    def _make_record(self, data: bytes) -> StreamRecord:
        self._records_in_flight += 1
        if not data:
            self._ended = True
            return StreamRecord(StreamKind.END, self._size, self._hash.digest())
        record = StreamRecord(StreamKind.DATA, self._size, data)
        self._hash.update(data)
        self._size += len(data)
        return record
