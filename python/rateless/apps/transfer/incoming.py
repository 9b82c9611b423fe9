"""The receiving side of a file transfer, without the link."""

import contextlib
import itertools
import os
import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO

from ...support.files import atomic_write
from .coverage import Coverage
from .outgoing import identify
from .records import MAX_REPORTED_RANGES, Chunk, FileId, Query, Report, Verdict


class IncomingFile:
    """Gathers chunks in any order, and writes `output` only once the file's hash is right.

    The chunks wait in a file without a name, so that even a kill leaves nothing behind.
    """

    def __init__(self, output: Path | BinaryIO, max_bytes: int | None = None) -> None:
        self.id: FileId | None = None
        self.coverage = Coverage(0)
        self.verdict = Verdict.INCOMPLETE
        #: Why the verdict is a refusal.
        self.reason = ""
        self._output = output
        self._name = str(output) if isinstance(output, Path) else "the output"
        self._max_bytes = max_bytes
        self.report_due = False
        self._round = 0
        self._folder = tempfile.gettempdir()
        if isinstance(output, Path) and (output.is_file() or not output.exists()):
            self._folder = os.path.dirname(os.path.realpath(output))
        try:
            self._draft = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._name) from None

    def close(self) -> None:
        with contextlib.suppress(OSError):  # a full disk, which the verdict has already reported
            self._draft.close()

    @property
    def finished(self) -> bool:
        return self.verdict != Verdict.INCOMPLETE

    def hear(self, record: Chunk | Query) -> None:
        if isinstance(record, Query) and (record.file == self.id or not self.finished):
            self.report_due, self._round = True, record.round
        try:
            if not self.finished and record.file != self.id:
                self._begin(record.file)
            if not self.finished:
                self._store(record)
        except OSError as error:
            self._conclude(Verdict.CANNOT_WRITE, f"{self._name}: {error.strerror}")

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
                self._draft.seek(start)
                self._draft.write(record.data)
        if self.coverage.count == record.file.size:
            self._verify_and_publish()

    def _begin(self, file: FileId) -> None:
        """Start afresh: a sender that restarts with another file has abandoned the first."""
        self.id, self.coverage = file, Coverage(file.size)
        self._draft.truncate(0)
        free = shutil.disk_usage(self._folder).free
        if self._max_bytes is not None and file.size > self._max_bytes:
            reason = f"the file has {file.size} bytes, and --max-size is {self._max_bytes}"
            self._conclude(Verdict.TOO_LARGE, reason)
        elif 2 * file.size > free:  # the draft and its copy
            reason = f"a file of {file.size} bytes needs twice that free; {self._folder} has {free}"
            self._conclude(Verdict.TOO_LARGE, reason)

    def _verify_and_publish(self) -> None:
        if identify(self._draft) != self.id:
            self._conclude(Verdict.WRONG_HASH, "the file's hash is wrong, so it was not kept")
            return
        self._draft.seek(0)
        if isinstance(self._output, Path):
            with atomic_write(self._output) as file:
                shutil.copyfileobj(self._draft, file)
        else:
            shutil.copyfileobj(self._draft, self._output)
            self._output.flush()
        self._conclude(Verdict.VERIFIED)

    def _conclude(self, verdict: Verdict, reason: str = "") -> None:
        self.verdict, self.reason, self.report_due = verdict, reason, True
