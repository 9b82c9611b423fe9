"""The receiving side of a broadcast: choosing one file among those that are heard."""

from dataclasses import dataclass

from ..support.errors import TransferError
from . import records
from .assembler import FileAssembler
from .broadcast_format import Share, Striping
from .output import Output
from .records import SHARE_MAGIC, Chunk, FileId, RecordError, Verdict

MAX_FILES = 8
#: A file that has not been heard for this long no longer holds up a later one.
SILENT_SECONDS = 10.0


@dataclass
class _Candidate:
    file: FileAssembler
    heard_at: float

    def is_on_air(self, now: float) -> bool:
        return now - self.heard_at < SILENT_SECONDS

    def priority(self, now: float) -> tuple[bool, bool, int]:
        """When there are too many, the lowest is forgotten."""
        return self.file.is_whole, self.is_on_air(now), self.file.bytes_held


class BroadcastCollector:
    """Gathers several files at once, and publishes one of them.

    That is the first one heard, unless it falls silent while a later one is whole.
    """

    def __init__(self, output: Output, max_bytes: int | None = None) -> None:
        #: The file that was published.
        self.chosen: FileAssembler | None = None
        #: The latest file that could not be kept.
        self.refused: FileId | None = None
        #: Why the latest message or file was ignored.
        self.trouble = ""
        self.new_bytes = 0
        self._output, self._max_bytes = output, max_bytes
        self._candidates: dict[Striping | FileId, _Candidate] = {}  # in the order first heard

    def close(self) -> None:
        for layout in list(self._candidates):
            self._forget(layout)

    @property
    def likeliest(self) -> FileAssembler | None:
        """For a display of progress: the file of which most has arrived."""
        files = (candidate.file for candidate in self._candidates.values())
        return self.chosen or max(files, key=lambda file: file.bytes_held, default=None)

    @property
    def whole(self) -> FileAssembler | None:
        """The first file that is whole but not published."""
        return next((each.file for each in self._candidates.values() if each.file.is_whole), None)

    def hear(self, message: bytes, now: float) -> None:
        """Take an untrusted message: a share, or a chunk as release 0.1.0 broadcast them."""
        if self.chosen:
            return
        try:
            is_share = message.startswith(SHARE_MAGIC)
            piece = Share.unpack(message) if is_share else records.unpack(message)
        except RecordError as error:
            self.trouble = error.as_trouble()
            return
        if isinstance(piece, Share):
            self._add(piece.striping, piece, now)
        elif isinstance(piece, Chunk):
            self._add(piece.file, piece, now)
        self.publish_if_due(now)

    def publish_if_due(self, now: float) -> None:
        """`now` is infinite once no more can be heard."""
        if self.chosen or not (whole := self.whole):
            return
        for candidate in self._candidates.values():
            if candidate.file is whole:
                break
            if candidate.file.id != whole.id and candidate.is_on_air(now):
                return
        self.chosen = whole
        whole.publish()

    def _add(self, layout: Striping | FileId, piece: Share | Chunk, now: float) -> None:
        known = self._candidates.get(layout)
        file = known.file if known else FileAssembler(layout, self._output, self._max_bytes)
        self.new_bytes += file.add(piece)
        if file.verdict != Verdict.INCOMPLETE:
            self.trouble, self.refused = file.reason, file.id
            self._candidates.pop(layout, None)
            file.close()
            if file.verdict == Verdict.CANNOT_WRITE:  # no other file would fare better
                raise TransferError(file.reason)
            return
        if not known and len(self._candidates) == MAX_FILES:
            self._forget(min(self._candidates, key=lambda key: self._candidates[key].priority(now)))
        self._candidates[layout] = _Candidate(file, now)

    def _forget(self, layout: Striping | FileId) -> None:
        self._candidates.pop(layout).file.close()
