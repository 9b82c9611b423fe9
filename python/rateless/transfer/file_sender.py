"""The sending side of a two-way file transfer: reports in, chunks and queries out."""

from collections.abc import Iterable, Iterator
from typing import BinaryIO

from ..support.errors import TransferError
from . import records
from .records import Chunk, Query, Report, Verdict, identify

# A restart of the receiver costs one such round; a receiver that keeps nothing, all of them.
_MAX_FRUITLESS_ROUNDS = 8

_REFUSALS = {
    Verdict.WRONG_HASH: "the receiver's copy has the wrong hash; did the file change while sent?",
    Verdict.TOO_LARGE: "the receiver has no room for the file",
    Verdict.CANNOT_WRITE: "the receiver could not write the file",
}


class FileSender:
    """Cuts a seekable file into chunks, and sends again whatever the receiver says it lacks."""

    def __init__(self, file: BinaryIO, record_bytes: int) -> None:
        self.id = identify(file)
        self.verified = False
        #: What must go to the link, as far as is known now.
        self.bytes_due = self.id.size
        #: Whether every chunk has gone to the link.
        self.exhausted = False
        self._file = file
        self._chunk_bytes = record_bytes - records.CHUNK_OVERHEAD
        self._round = 0
        self._query_due = True
        self._fruitless_rounds = 0
        self._last_missing = (0, self.id.size)
        self._chunks = self._cut([range(self.id.size)])

    def next_record(self) -> Chunk | Query | None:
        if self.verified:
            return None
        if chunk := next(self._chunks, None):
            return chunk
        self.exhausted = True
        due, self._query_due = self._query_due, False
        return Query(self.id, self._round) if due else None

    def ask_again(self) -> None:
        """Repeat the query, which a receiver that has just restarted did not hear."""
        self._query_due = True

    def hear(self, report: Report) -> None:
        if report.file != self.id or self.verified:
            return
        if report.verdict in _REFUSALS:
            raise TransferError(_REFUSALS[report.verdict])
        if report.verdict == Verdict.VERIFIED:
            self.verified = True
        elif self.exhausted and report.round == self._round:
            self._start_round(report.missing)

    def _start_round(self, missing: tuple[range, ...]) -> None:
        first, total = missing[0].start if missing else 0, sum(map(len, missing))
        if first <= self._last_missing[0] and total >= self._last_missing[1]:
            self._fruitless_rounds += 1
        if self._fruitless_rounds > _MAX_FRUITLESS_ROUNDS:
            raise TransferError("the receiver keeps asking for the same parts of the file")
        self._last_missing = first, total
        self._round += 1
        self._query_due = True
        self.exhausted = False
        self.bytes_due += total
        self._chunks = self._cut(missing)

    def _cut(self, spans: Iterable[range]) -> Iterator[Chunk]:
        for span in spans:
            # An empty file still needs one chunk to announce it.
            for offset in span[:: self._chunk_bytes] or [0]:
                length = min(self._chunk_bytes, span.stop - offset)
                self._file.seek(offset)
                data = self._file.read(length)
                if len(data) < length:
                    raise TransferError("the file became shorter while it was being sent")
                yield Chunk(self.id, offset, data)
