"""A byte stream, passed on as it arrives. docs/formats/transfer.md has its records."""

import enum
import hashlib
import os
import select
import struct
import threading
from collections import deque
from collections.abc import Iterator
from typing import Any, BinaryIO

from ...blocks.base import Pmt, make_pdu
from ...support.errors import TransferError
from ..meters import Meters
from ..traffic import POLL_SECONDS, Progress, Traffic
from .exchange import check_refusal, describe_silence
from .records import MAGIC, STREAM_MAGIC

VERSION = 1
_HEADER = struct.Struct("!2sBBQ")  # the last is the count of bytes before this record
STREAM_OVERHEAD = _HEADER.size
_MOST_UNWRITTEN_BYTES = 1 << 20


class _StreamKind(enum.IntEnum):
    DATA = 1
    END = 2  # with the SHA-256 of it all
    CONFIRMATION = 3  # the same, from the receiver
    BREAK = 4  # from a receiver that cannot go on


def _record(kind: _StreamKind, offset: int, body: bytes) -> bytes:
    return _HEADER.pack(STREAM_MAGIC, VERSION, kind, offset) + body


class OutgoingStream(Traffic):
    """Reads a file descriptor, and sends whatever each read gives at once."""

    def __init__(self, descriptor: int, record_bytes: int, one_way: bool) -> None:
        super().__init__()
        if record_bytes < STREAM_OVERHEAD + 32:
            raise ValueError(f"a stream needs {STREAM_OVERHEAD + 32} bytes a message")
        self._descriptor, self._one_way = descriptor, one_way
        self._read_bytes = record_bytes - STREAM_OVERHEAD
        self._hash = hashlib.sha256()
        self._size = self._settled = self._unsettled = 0
        self._ended = self._confirmed = False
        self._answered = False

    def pdus(self) -> Iterator[Pmt | None]:
        while not self._ended:
            if not select.select([self._descriptor], [], [], POLL_SECONDS)[0]:
                yield None
                continue
            data = os.read(self._descriptor, self._read_bytes)
            with self.changed:
                self._hash.update(data)
                kind = _StreamKind.DATA if data else _StreamKind.END
                record = _record(kind, self._size, data or self._hash.digest())
                self._size, self._ended = self._size + len(data), not data
                self._unsettled += 1
            yield make_pdu(record)
        if not self._one_way:
            yield from super().pdus()

    def hear(self, payload: bytes, one_way: bool) -> None:
        if one_way:
            return
        if self._ended and payload == _record(
            _StreamKind.CONFIRMATION, self._size, self._hash.digest()
        ):
            self._confirmed = True
        elif payload.startswith(_record(_StreamKind.BREAK, 0, b"")[:4]):
            raise TransferError(
                "the receiver has ended the stream: it lacks a part, or cannot write"
            )

    def note(self, status: dict[str, Any]) -> None:
        check_refusal(status, "receiver")
        if status["event"] == "dropped":
            raise TransferError(f"the stream ends after {self._settled} bytes: {status['reason']}")
        if status["event"] == "delivered":
            self._unsettled -= status["pdus"]
            self._settled += status["bytes"] - STREAM_OVERHEAD * status["pdus"]
        self._answered |= status["event"] == "burst"

    def is_concluded(self, ended: bool) -> bool:
        return self._confirmed or (self._one_way and self._ended and ended)

    @property
    def is_waiting(self) -> bool:
        """A quiet source is no fault, nor is a receiver that answers but whose reader is slow."""
        answered, self._answered = self._answered, False
        return answered or not (self._unsettled or self._ended)

    def sent(self) -> Progress:
        if not self._ended:
            return Progress(self._settled)
        return Progress(
            min(self._settled, self._size), self._size, self._hash.digest(), self._confirmed
        )

    def trouble(self, meters: Meters) -> str:
        if self._ended and not self._unsettled:
            return "the receiver did not confirm the stream (give --stream at both ends)"
        return f"{self._settled} bytes of the stream were acknowledged"


class IncomingStream(Traffic):
    """Writes from a thread of its own, so that a slow reader holds back the sender and no more."""

    def __init__(self, output: BinaryIO, max_bytes: int | None = None) -> None:
        super().__init__()
        self._output, self._max_bytes = output, max_bytes
        self._hash = hashlib.sha256()
        self._unwritten: deque[bytes] = deque()
        self._size = self._written = 0
        self._began = self._ended = self._told = self._one_way = False
        self._failure: Exception | None = None
        self._ignored = ""
        threading.Thread(target=self._write, name="rateless-stream", daemon=True).start()

    def pdus(self) -> Iterator[Pmt | None]:
        while not self._is_through():
            with self.changed:
                self.changed.wait_for(self._is_through, POLL_SECONDS)
            yield None
        if not self._one_way:
            kind = _StreamKind.BREAK if self._failure else _StreamKind.CONFIRMATION
            yield make_pdu(_record(kind, self._size, self._hash.digest()))
        yield from super().pdus()

    def hear(self, payload: bytes, one_way: bool) -> None:
        if payload[:3] != STREAM_MAGIC + bytes([VERSION]) or len(payload) < _HEADER.size:
            hint = "give --stream at both ends" if payload.startswith(MAGIC) else "of no stream"
            self._ignored = f"a message was ignored: {hint}"
            return
        if self._ended or self._failure:
            return
        _, _, kind, offset = _HEADER.unpack_from(payload)
        body, self._began, self._one_way = payload[_HEADER.size :], True, one_way
        if offset != self._size:
            self._fail("what follows is lost, or is from another sender")
        elif kind == _StreamKind.END:
            self._ended = True
            if body != self._hash.digest():
                self._fail("its hash is wrong")
        elif self._max_bytes is not None and offset + len(body) > self._max_bytes:
            self._fail(f"--max-size is {self._max_bytes}")
        elif one_way and self._size - self._written > 64 * _MOST_UNWRITTEN_BYTES:
            self._fail("its reader is too slow, and a one-way sender cannot be held back")
        elif kind == _StreamKind.DATA:
            self._hash.update(body)
            self._size += len(body)
            self._unwritten.append(body)

    def note(self, status: dict[str, Any]) -> None:
        check_refusal(status, "sender")
        self._told |= status.get("pdus", 0) > 0

    def is_concluded(self, ended: bool) -> bool:
        if ended:  # no more can come, but what has come is written
            self.changed.wait_for(lambda: not self._unwritten)
        return self._is_through()

    def finish(self) -> None:
        if self._failure:
            raise self._failure

    @property
    def is_waiting(self) -> bool:
        """An idle link is silent, so a pause cannot be told from a sender that has gone."""
        return True

    @property
    def is_owing(self) -> bool:
        return not (self._told or self._one_way)

    @property
    def is_full(self) -> bool:
        return self._size - self._written > _MOST_UNWRITTEN_BYTES

    def received(self) -> Progress | None:
        if not self._ended:
            return Progress(self._written) if self._began else None
        return Progress(self._written, self._size, self._hash.digest(), True)

    def trouble(self, meters: Meters) -> str:
        if self._began:
            return f"the stream broke off after {self._written} bytes"
        return self._ignored or describe_silence(meters)

    def _fail(self, reason: str) -> None:
        self._failure = TransferError(f"the stream ends after {self._size} bytes: {reason}")

    def _is_through(self) -> bool:
        return (self._ended or self._failure is not None) and not self._unwritten

    def _write(self) -> None:
        while True:
            with self.changed:
                self.changed.wait_for(lambda: self._unwritten or self._is_through())
                if not self._unwritten:
                    return
            try:
                self._output.write(self._unwritten[0])
                self._output.flush()
                with self.changed:
                    self._written += len(self._unwritten.popleft())
                    self.changed.notify_all()
            except OSError as error:
                with self.changed:
                    self._failure = error
                    self._unwritten.clear()
                    self.changed.notify_all()
