"""The receiving side of a two-way file transfer: chunks and queries in, reports out."""

import itertools

from .assembler import FileAssembler
from .coverage import Coverage
from .output import Output
from .records import MAX_REPORTED_RANGES, Chunk, FileId, Query, Report, Verdict


class FileReceiver:
    """Takes one file, and publishes it as soon as it is whole."""

    def __init__(self, output: Output, max_bytes: int | None = None) -> None:
        output.open_draft().close()  # a folder that takes no draft is an error before any transfer
        #: None until a sender has named one.
        self.file: FileAssembler | None = None
        self.new_bytes = 0
        self._output, self._max_bytes = output, max_bytes
        self._heard_from_peer = Coverage(0)
        self._peer_is_new = True
        self._round = 0
        self._is_queried = self._has_reported_verdict = False

    def close(self) -> None:
        if self.file:
            self.file.close()

    @property
    def finished(self) -> bool:
        return self.file is not None and self.file.verdict != Verdict.INCOMPLETE

    @property
    def report_due(self) -> bool:
        if self.finished:
            return self._is_queried or not self._has_reported_verdict
        # While the file is being written, "incomplete" would only make the sender ask again.
        return self._is_queried and self.file is not None and self.file.is_gathering

    def note_new_peer(self) -> None:
        """Only the first record of a new sender may name another file."""
        self._peer_is_new = True

    def hear(self, record: Chunk | Query) -> None:
        if self._peer_is_new:
            self._peer_is_new = False
            self._begin(record.file)
        file = self.file
        if file is None or record.file != file.id:
            return
        if isinstance(record, Query):
            self._is_queried, self._round = True, record.round
        elif file.is_gathering:
            self.new_bytes += self._heard_from_peer.add(record.offset, record.end)
            file.add(record)
        if file.is_whole:
            file.publish()

    def next_record(self) -> Report | None:
        if not (self.file and self.report_due):
            return None
        self._is_queried, self._has_reported_verdict = False, self.finished
        gaps = () if self.finished else itertools.islice(self.file.gaps(), MAX_REPORTED_RANGES)
        return Report(self.file.id, self._round, self.file.verdict, tuple(gaps))

    def _begin(self, named: FileId) -> None:
        """A sender that restarts with another file has abandoned the first."""
        self._heard_from_peer = Coverage(named.size)
        if self.file is None or (self.file.is_gathering and self.file.id != named):
            self.close()
            self.file = FileAssembler(named, self._output, self._max_bytes)
