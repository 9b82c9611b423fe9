"""The receiving side of a file transfer, without the link."""

import itertools
import os
import shutil
import tempfile
from pathlib import Path

from ..files import atomic_write
from .coverage import Coverage
from .frames import MAX_REPORTED_RANGES, Chunk, FileId, Query, Report, Verdict
from .outgoing import identify


class Incoming:
    """Gathers chunks in any order, and writes `path` only once the file's hash is right.

    The chunks wait in a file without a name, so that even a kill leaves nothing behind.
    """

    def __init__(self, path: Path, max_bytes: int | None = None) -> None:
        self.id: FileId | None = None
        self.coverage = Coverage(0)
        self.verdict = Verdict.INCOMPLETE
        #: Why the verdict is a refusal.
        self.reason = ""
        self._path = path
        self._max_bytes = max_bytes
        self._report_due = False
        self._round = 0
        is_device = path.exists() and not path.is_file()
        self._folder = tempfile.gettempdir() if is_device else path.resolve().parent
        try:
            self._draft = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None

    def close(self) -> None:
        try:
            self._draft.close()
        except OSError:  # a full disk, which the verdict has already reported
            return

    @property
    def finished(self) -> bool:
        return self.verdict != Verdict.INCOMPLETE

    def hear(self, frame: Chunk | Query) -> bool:
        """Take a frame, and say whether it brought the end any nearer."""
        if isinstance(frame, Query) and (frame.file == self.id or not self.finished):
            self._report_due, self._round = True, frame.round
        if self.finished:
            return False
        try:
            return self._store(frame)
        except OSError as error:
            self._conclude(Verdict.CANNOT_WRITE, f"{self._path}: {error.strerror}")
            return True

    def next_frame(self) -> Report | None:
        if not (self._report_due and self.id):
            return None
        self._report_due = False
        gaps = itertools.islice(self.coverage.gaps(), 0 if self.finished else MAX_REPORTED_RANGES)
        return Report(self.id, self._round, self.verdict, tuple(gaps))

    def _store(self, frame: Chunk | Query) -> bool:
        advanced = frame.file != self.id
        if advanced:
            self._begin(frame.file)
        if self.finished:
            return True
        if isinstance(frame, Chunk) and self.coverage.add(
            frame.offset, frame.offset + len(frame.data)
        ):
            self._draft.seek(frame.offset)
            self._draft.write(frame.data)
            advanced = True
        if self.coverage.count == frame.file.size:
            self._verify_and_publish()
        return advanced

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
        with atomic_write(self._path) as output:
            shutil.copyfileobj(self._draft, output)
        self._conclude(Verdict.VERIFIED)

    def _conclude(self, verdict: Verdict, reason: str = "") -> None:
        self.verdict, self.reason, self._report_due = verdict, reason, True
