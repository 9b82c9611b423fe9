"""The receiving side of a file transfer, without the link."""

import itertools
from pathlib import Path
from typing import BinaryIO

from .coverage import Coverage
from .draft import Draft
from .records import MAX_REPORTED_RANGES, Chunk, FileId, Query, Report, Verdict


class IncomingFile:
    """Gathers chunks in any order, and writes `output` only once the file's hash is right."""

    def __init__(self, output: Path | BinaryIO, max_bytes: int | None = None) -> None:
        self.id: FileId | None = None
        self.coverage = Coverage(0)
        self.verdict = Verdict.INCOMPLETE
        #: Why the verdict is a refusal.
        self.reason = ""
        self._max_bytes = max_bytes
        self.report_due = False
        self._round = 0
        self._is_open = True
        self._draft = Draft(output)

    def close(self) -> None:
        self._draft.close()

    @property
    def finished(self) -> bool:
        return self.verdict != Verdict.INCOMPLETE

    def allow_another_file(self) -> None:
        """The sender has restarted. Until then, a record of another file is a stray."""
        self._is_open = True

    def hear(self, record: Chunk | Query) -> None:
        if record.file != self.id and not self._is_open:
            return
        self._is_open = False
        if isinstance(record, Query) and (record.file == self.id or not self.finished):
            self.report_due, self._round = True, record.round
        try:
            if not self.finished and record.file != self.id:
                self._begin(record.file)
            if not self.finished:
                self._store(record)
        except OSError as error:
            self._conclude(Verdict.CANNOT_WRITE, f"{self._draft.output_name}: {error.strerror}")

    def next_record(self) -> Report | None:
        if not (self.report_due and self.id):
            return None
        self.report_due = False
        gaps = itertools.islice(self.coverage.gaps(), 0 if self.finished else MAX_REPORTED_RANGES)
        return Report(self.id, self._round, self.verdict, tuple(gaps))

    def _store(self, record: Chunk | Query) -> None:
        if isinstance(record, Chunk):
            start, stop = record.offset, record.offset + len(record.data)
            if self.coverage.add(start, stop):
                self._draft.file.seek(start)
                self._draft.file.write(record.data)
        if self.coverage.count == record.file.size:
            self._verify_and_publish(record.file)

    def _begin(self, file: FileId) -> None:
        """Start afresh: a sender that restarts with another file has abandoned the first."""
        self.id, self.coverage = file, Coverage(file.size)
        self._draft.file.truncate(0)
        if reason := self._draft.why_too_large(file.size, self._max_bytes):
            self._conclude(Verdict.TOO_LARGE, reason)

    def _verify_and_publish(self, file: FileId) -> None:
        if not self._draft.holds(file):
            self._conclude(Verdict.WRONG_HASH, "the file's hash is wrong, so it was not kept")
            return
        self._draft.publish()
        self._conclude(Verdict.VERIFIED)

    def _conclude(self, verdict: Verdict, reason: str = "") -> None:
        self.verdict, self.reason, self.report_due = verdict, reason, True
