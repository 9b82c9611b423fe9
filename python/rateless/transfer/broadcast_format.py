"""A file as shares of a Reed-Solomon code, as docs/formats/broadcast.md describes them."""

import math
import struct
from dataclasses import dataclass

from .records import SHARE_MAGIC, FileId, RecordError

VERSION = 1
#: A code over GF(256) has no more shares than this.
MAX_ROWS = 256
MAX_STRIPES = 2**16 - 1

_HEADER = struct.Struct("!2sBQ32sHHB")
SHARE_OVERHEAD = _HEADER.size


@dataclass(frozen=True)
class Striping:
    """A file cut into stripes. Any `rows` shares of a stripe give that stripe."""

    file: FileId
    stripes: int
    share_bytes: int

    @property
    def rows(self) -> int:
        return max(1, math.ceil(self.file.size / (self.stripes * self.share_bytes)))

    @property
    def stripe_bytes(self) -> int:
        return self.rows * self.share_bytes


@dataclass(frozen=True)
class Share:
    """The first rows of a stripe are the file's own bytes, and the rest are parity."""

    striping: Striping
    stripe: int
    row: int
    data: bytes

    def pack(self) -> bytes:
        file, place = self.striping.file, (self.striping.stripes, self.stripe, self.row)
        return _HEADER.pack(SHARE_MAGIC, VERSION, file.size, file.sha256, *place) + self.data

    @classmethod
    def unpack(cls, message: bytes) -> "Share":
        """Parse an untrusted message."""
        if len(message) <= len(SHARE_MAGIC) or not message.startswith(SHARE_MAGIC):
            raise RecordError("it is not part of a broadcast")
        if (version := message[len(SHARE_MAGIC)]) != VERSION:
            raise RecordError(
                f"it has broadcast format {version}, and this release reads {VERSION}"
            )
        if len(message) <= _HEADER.size:
            raise RecordError("it has the wrong length")
        _, _, size, sha256, stripes, stripe, row = _HEADER.unpack_from(message)
        data = message[_HEADER.size :]
        striping = Striping(FileId(size, sha256), stripes, len(data))
        if stripe >= stripes or striping.rows > MAX_ROWS:
            raise RecordError("its place in the file is impossible")
        return cls(striping, stripe, row, data)
