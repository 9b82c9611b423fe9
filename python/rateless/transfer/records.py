"""The records of a file transfer. Each is one PDU of the link."""

import enum
import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

MAGIC, STREAM_MAGIC, SHARE_MAGIC = b"RF", b"RS", b"RB"
VERSION = 1
MAX_FILE_BYTES = 2**48
MAX_REPORTED_RANGES = 8

_HEADER = struct.Struct("!2sBBQ32s")
_CHUNK = struct.Struct("!Q")
_QUERY = struct.Struct("!I")
_REPORT = struct.Struct("!IB")
_RANGE = struct.Struct("!QQ")

CHUNK_OVERHEAD = _HEADER.size + _CHUNK.size


class RecordError(ValueError):
    """A message is not a record that this version reads."""

    def as_trouble(self) -> str:
        return f"a message was ignored because {self}"


class _Kind(enum.IntEnum):
    CHUNK = 1
    QUERY = 2
    REPORT = 3


class Verdict(enum.IntEnum):
    INCOMPLETE = 0
    VERIFIED = 1
    WRONG_HASH = 2
    TOO_LARGE = 3
    CANNOT_WRITE = 4


@dataclass(frozen=True)
class FileId:
    """A file is known by its content alone, so either end can restart and carry on."""

    size: int
    sha256: bytes


@dataclass(frozen=True)
class Chunk:
    file: FileId
    offset: int
    data: bytes

    @property
    def end(self) -> int:
        return self.offset + len(self.data)


@dataclass(frozen=True)
class Query:
    """Asks for a report."""

    file: FileId
    round: int


@dataclass(frozen=True)
class Report:
    file: FileId
    round: int
    verdict: Verdict
    missing: tuple[range, ...] = ()


Record = Chunk | Query | Report


def read_all(file: BinaryIO) -> Iterator[bytes]:
    """A seekable file from its start to its end, in pieces."""
    file.seek(0)
    while piece := file.read(1 << 20):
        yield piece


def identify(file: BinaryIO) -> FileId:
    digest = hashlib.sha256()
    for piece in read_all(file):
        digest.update(piece)
    return FileId(file.tell(), digest.digest())


def is_record(message: bytes) -> bool:
    """Whether it claims to be part of a file, a stream or a broadcast, of any version."""
    return message.startswith((MAGIC, STREAM_MAGIC, SHARE_MAGIC))


def pack(record: Record) -> bytes:
    if isinstance(record, Chunk):
        kind, body = _Kind.CHUNK, _CHUNK.pack(record.offset) + record.data
    elif isinstance(record, Query):
        kind, body = _Kind.QUERY, _QUERY.pack(record.round)
    else:
        kind, body = _Kind.REPORT, _REPORT.pack(record.round, record.verdict)
        body += b"".join(_RANGE.pack(gap.start, gap.stop) for gap in record.missing)
    return _HEADER.pack(MAGIC, VERSION, kind, record.file.size, record.file.sha256) + body


def unpack(message: bytes) -> Record:
    """Parse an untrusted message. Every offset in the result lies within the file."""
    if message.startswith(STREAM_MAGIC):
        raise RecordError("it is part of a stream: give --stream at both ends")
    if len(message) <= len(MAGIC) or not message.startswith(MAGIC):
        raise RecordError("it is not part of a file transfer")
    if (version := message[len(MAGIC)]) != VERSION:
        raise RecordError(f"it has transfer format {version}, and this release reads {VERSION}")
    try:
        _, _, kind, size, sha256 = _HEADER.unpack_from(message)
        if size > MAX_FILE_BYTES:
            raise RecordError("its file size is impossible")
        file, body = FileId(size, sha256), message[_HEADER.size :]
        if kind == _Kind.CHUNK:
            return _unpack_chunk(file, body)
        if kind == _Kind.QUERY:
            return Query(file, *_QUERY.unpack(body))
        if kind == _Kind.REPORT:
            return _unpack_report(file, body)
    except struct.error:
        raise RecordError("it has the wrong length") from None
    raise RecordError(f"its kind, {kind}, is unknown")


def _unpack_chunk(file: FileId, body: bytes) -> Chunk:
    (offset,) = _CHUNK.unpack_from(body)
    data = body[_CHUNK.size :]
    if offset + len(data) > file.size:
        raise RecordError("it runs past the end of its file")
    return Chunk(file, offset, data)


def _unpack_report(file: FileId, body: bytes) -> Report:
    number, verdict = _REPORT.unpack_from(body)
    missing = tuple(range(*pair) for pair in _RANGE.iter_unpack(body[_REPORT.size :]))
    if verdict > max(Verdict):
        raise RecordError(f"its verdict, {verdict}, is unknown")
    if len(missing) > MAX_REPORTED_RANGES or not all(
        gap.start < gap.stop <= file.size for gap in missing
    ):
        raise RecordError("its missing ranges are impossible")
    return Report(file, number, Verdict(verdict), missing)
