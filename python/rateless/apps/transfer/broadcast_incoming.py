"""The receiving side of a broadcast, without the link."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ...support.errors import TransferError
from . import records
from .broadcast_format import SHARE_MAGIC, Share, Striping
from .broadcast_stripes import StripeDecoder
from .coverage import Coverage
from .draft import Draft
from .records import Chunk, FileId, RecordError

MAX_FILES = 8
#: A file that has not been heard for this long no longer holds up a later one.
SILENT_SECONDS = 10.0


class _ChunkGatherer:
    """Transfer format 1 has no erasure code: it takes every byte."""

    def __init__(self, draft: BinaryIO, size: int) -> None:
        self._draft, self._coverage = draft, Coverage(size)

    @property
    def complete(self) -> bool:
        return self._coverage.count == self._coverage.size

    @property
    def bytes_held(self) -> int:
        return self._coverage.count

    def add(self, chunk: Chunk) -> None:
        if self._coverage.add(chunk.offset, chunk.offset + len(chunk.data)):
            self._draft.seek(chunk.offset)
            self._draft.write(chunk.data)


class HeardFile:
    def __init__(self, name: Striping | FileId, draft: Draft) -> None:
        self.id = name.file if isinstance(name, Striping) else name
        self.draft = draft
        self.last_heard = -math.inf
        self.gatherer: Any = (
            StripeDecoder(draft.file, name)
            if isinstance(name, Striping)
            else _ChunkGatherer(draft.file, name.size)
        )


class IncomingBroadcast:
    """Gathers several files at once, and writes one of them to `output`.

    That is the first one heard, unless it falls silent while a later one is whole.
    """

    def __init__(self, output: Path | BinaryIO, max_bytes: int | None = None) -> None:
        #: The file that was written.
        self.delivered: FileId | None = None
        #: Why the latest message or file to be passed over was.
        self.trouble = ""
        #: The latest file that could not be kept.
        self.refused: FileId | None = None
        self._output, self._max_bytes = output, max_bytes
        self._files: dict[Striping | FileId, HeardFile] = {}  # in the order first heard

    def close(self) -> None:
        for name in list(self._files):
            self._forget(name)

    @property
    def likeliest(self) -> HeardFile | None:
        """For a display of progress: the file of which most has arrived."""
        return max(self._files.values(), key=lambda file: file.gatherer.bytes_held, default=None)

    @property
    def whole(self) -> HeardFile | None:
        return next((file for file in self._files.values() if file.gatherer.complete), None)

    def hear(self, message: bytes, now: float) -> None:
        """Take an untrusted message."""
        try:
            is_share = message.startswith(SHARE_MAGIC)
            piece = Share.unpack(message) if is_share else records.unpack(message)
        except RecordError as error:
            self.trouble = f"a message was ignored because {error}"
            return
        if self.delivered or not isinstance(piece, Share | Chunk):
            return
        name = piece.striping if isinstance(piece, Share) else piece.file
        if not (file := self._files.get(name) or self._begin(name, now)):
            return
        file.last_heard = now
        if not file.gatherer.complete or not file.id.size:
            with _naming_output(file.draft):
                file.gatherer.add(piece)
                if file.gatherer.complete and not file.draft.holds(file.id):
                    self.trouble = "the file's hash is wrong, so it was not kept"
                    self.refused = file.id
                    self._forget(name)
        self.settle(now)

    def settle(self, now: float) -> None:
        """Write a whole file if its turn has come. `now` is infinite once no more can be heard."""
        if self.delivered or not (whole := self.whole):
            return
        for earlier in itertools.takewhile(lambda file: file is not whole, self._files.values()):
            if earlier.id != whole.id and now - earlier.last_heard < SILENT_SECONDS:
                return
        with _naming_output(whole.draft):
            whole.draft.publish()
        self.delivered = whole.id

    def _begin(self, name: Striping | FileId, now: float) -> HeardFile | None:
        file = HeardFile(name, Draft(self._output))
        if reason := file.draft.why_too_large(file.id.size, self._max_bytes):
            self.trouble, self.refused = reason, file.id
            file.draft.close()
            return None
        if len(self._files) == MAX_FILES:
            self._forget(min(self._files, key=lambda name: _worth(self._files[name], now)))
        self._files[name] = file
        return file

    def _forget(self, name: Striping | FileId) -> None:
        self._files.pop(name).draft.close()


def _worth(file: HeardFile, now: float) -> tuple[bool, bool, int]:
    is_live = now - file.last_heard < SILENT_SECONDS
    return file.gatherer.complete, is_live, file.gatherer.bytes_held


@contextlib.contextmanager
def _naming_output(draft: Draft) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TransferError(f"{draft.output_name}: {error.strerror}") from None
