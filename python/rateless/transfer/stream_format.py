"""The records of a byte stream, as docs/formats/transfer.md describes them."""

import enum
import struct
from typing import NamedTuple

from .records import STREAM_MAGIC, RecordError, is_record

VERSION = 1
_HEADER = struct.Struct("!2sBBQ")
STREAM_OVERHEAD = _HEADER.size


class StreamKind(enum.IntEnum):
    DATA = 1
    END = 2  # with the SHA-256 of it all
    CONFIRMATION = 3  # the same, from the receiver
    BREAK = 4  # from a receiver that cannot go on


class StreamRecord(NamedTuple):
    kind: StreamKind
    #: How many bytes of the stream come before this record.
    offset: int
    body: bytes

    def pack(self) -> bytes:
        return _HEADER.pack(STREAM_MAGIC, VERSION, self.kind, self.offset) + self.body

    @classmethod
    def unpack(cls, message: bytes) -> "StreamRecord":
        """Parse an untrusted message."""
        if not is_record(message):
            raise RecordError("it is not part of a stream")
        if not message.startswith(STREAM_MAGIC):
            raise RecordError("it is part of a file: give --stream at both ends, or at neither")
        if len(message) < _HEADER.size:
            raise RecordError("it has the wrong length")
        _, version, kind, offset = _HEADER.unpack_from(message)
        if version != VERSION:
            raise RecordError(f"it has stream format {version}, and this release reads {VERSION}")
        if kind not in list(StreamKind):
            raise RecordError(f"its kind, {kind}, is unknown")
        return cls(StreamKind(kind), offset, message[_HEADER.size :])
