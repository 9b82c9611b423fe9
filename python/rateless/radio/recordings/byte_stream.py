"""The bytes of a file, a pipe or a compressed file, behind one interface."""

import bz2
import functools
import lzma
import math
import os
import re
import select
import stat
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from .recording import MAX_METADATA_BYTES, RecordingError

_PIECE_BYTES = 1 << 19
_PAUSE_SECONDS = 0.1
_MAX_XZ_MEMORY = 80 << 20  # xz -9 needs 65 MB

_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b\x08[\0-\x1f]": functools.partial(zlib.decompressobj, wbits=31),
    rb"\xfd7zXZ\0": functools.partial(lzma.LZMADecompressor, memlimit=_MAX_XZ_MEMORY),
    rb"BZh\d1AY&SY": bz2.BZ2Decompressor,
}


class ByteStream:
    """Reads forwards, and can look ahead. `pieces_from(n)` gives the bytes from position n on.

    It is enough of a file for `tarfile` and `zipfile`, and keeps them from reading into memory
    whatever length a damaged header states.
    """

    def __init__(
        self, pieces_from: Callable[[int], Iterator[bytes]], size: int | None, rewinds: bool
    ) -> None:
        #: Known only where seeking costs nothing.
        self.size = size
        self._pieces_from, self._rewinds = pieces_from, rewinds
        self._pieces = pieces_from(0)
        self._ahead = bytearray()
        self._position = 0

    @classmethod
    def of(cls, file: BinaryIO) -> "ByteStream":
        descriptor = file.fileno()

        def from_file(position: int) -> Iterator[bytes]:
            while piece := os.pread(descriptor, _PIECE_BYTES, position):
                position += len(piece)
                yield piece

        def from_pipe(_: int) -> Iterator[bytes]:
            while True:
                if not select.select([descriptor], [], [], _PAUSE_SECONDS)[0]:
                    yield b""
                elif piece := os.read(descriptor, _PIECE_BYTES):
                    yield piece
                else:
                    return

        if stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
            return cls(from_file, status.st_size, rewinds=True)
        return cls(from_pipe, None, rewinds=False)

    def decompressed(self) -> "ByteStream | None":
        """The content, if this is gzip, xz or bzip2."""
        head = self.peek(10)
        for magic, decompressor in _DECOMPRESSORS.items():
            if re.match(magic, head):
                return ByteStream(
                    functools.partial(self._decompress, decompressor), None, self._rewinds
                )
        return None

    def peek(self, count: int) -> bytes:
        if count > MAX_METADATA_BYTES:
            raise RecordingError(f"a header is over the limit of {MAX_METADATA_BYTES >> 20} MB")
        while len(self._ahead) < count and (piece := next(self._pieces, None)) is not None:
            self._ahead += piece
        return bytes(self._ahead[:count])

    def read(self, count: int = -1) -> bytes:
        data = self.peek(MAX_METADATA_BYTES if count < 0 else count)
        del self._ahead[: len(data)]
        self._position += len(data)
        return data

    def take(self, count: float = math.inf) -> Iterator[bytes]:
        """Yield the next `count` bytes, or as many as there are."""
        while count > 0:
            if not self._ahead:
                if (piece := next(self._pieces, None)) is None:
                    return
                self._ahead += piece
            piece = self.read(int(min(count, len(self._ahead), _PIECE_BYTES)))
            count -= len(piece)
            yield piece

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return self._rewinds

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        target = offset + (0, self._position, self.size or 0)[whence]
        if not 0 <= target < 2**62:
            raise RecordingError("it is damaged: a header points outside the file")
        distance = target - self._position
        if distance < 0 or (self.size is not None and distance > len(self._ahead)):
            self._position = 0 if self.size is None else target
            self._pieces, self._ahead = self._pieces_from(self._position), bytearray()
        for _ in self.take(target - self._position):
            pass
        return self._position

    def _decompress(self, decompressor: Callable[[], Any], start: int) -> Iterator[bytes]:
        self.seek(start)
        while self.peek(1).strip(b"\0"):  # parallel compressors write several streams in a row
            state = decompressor()
            while not state.eof:
                data = getattr(state, "unconsumed_tail", b"")
                if not data and getattr(state, "needs_input", True):
                    if (piece := next(self.take(), None)) is None:
                        raise RecordingError("it is truncated: the compressed data ends too soon")
                    data = piece
                try:
                    yield state.decompress(data, _PIECE_BYTES)
                except (zlib.error, lzma.LZMAError, OSError) as error:
                    raise RecordingError(f"it cannot be decompressed: {error}") from None
            self._ahead[:0] = state.unused_data
            self._position -= len(state.unused_data)
