"""Writing to a file or a pipe, without ever blocking the command's exit."""

import contextlib
import errno
import io
import os
import queue
import select
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from ..support.errors import TransferError
from ..support.files import atomic_write
from ..support.interrupts import is_interrupted

# After a signal, a reader that takes longer than this over one piece is given up.
_STALL_SECONDS = 0.2
_PIECE_BYTES = 1 << 16


class Output:
    """A path or an open stream. It is written once, by a thread, and is untouched until then.

    The thread changes the public fields under `changed`, and notifies it.
    """

    def __init__(self, target: Path | BinaryIO, changed: threading.Condition) -> None:
        self.name = str(target) if isinstance(target, Path) else "the output"
        self.bytes_written = 0
        self.is_writing = False
        #: Why the writing stopped early.
        self.error: Exception | None = None
        self._target, self._changed = target, changed
        self._thread: threading.Thread | None = None
        self._is_closed = False
        is_file = isinstance(target, Path) and (target.is_file() or not target.exists())
        self._file_path = os.path.realpath(self.name) if is_file else None

    @property
    def draft_folder(self) -> str:
        return os.path.dirname(self._file_path) if self._file_path else tempfile.gettempdir()

    def open_draft(self) -> BinaryIO:
        """A scratch file without a name, so that even a kill leaves nothing behind."""
        try:
            return tempfile.TemporaryFile(dir=self.draft_folder)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.name) from None

    def start(self, pieces: Iterable[bytes], *, atomic: bool) -> None:
        """Begin to write. If `atomic`, a regular file is replaced only once all is written."""
        self.is_writing = True
        self._thread = threading.Thread(
            target=self._run, args=(pieces, atomic), name="rateless-output", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        """Stop writing. A thread that is blocked on a pipe is left to end with the process."""
        self._is_closed = True
        if self._thread and self._file_path:
            self._thread.join()  # it has a partial copy to remove
        elif not self._thread and isinstance(self._target, Path) and self._target.is_fifo():
            # A FIFO's reader waits until some writer has come and gone.
            with contextlib.suppress(OSError):
                os.close(os.open(self._target, os.O_WRONLY | os.O_NONBLOCK))

    def _run(self, pieces: Iterable[bytes], atomic: bool) -> None:
        failure = None
        try:
            with self._open(atomic) as file:
                for piece in pieces:
                    self._write(file, piece)
        except Exception as error:
            failure = error
        with self._changed:
            self.error, self.is_writing = failure, False
            self._changed.notify_all()

    def _open(self, atomic: bool) -> contextlib.AbstractContextManager[BinaryIO]:
        # No buffers: Python's exit would wait for the lock of one that a full pipe has blocked.
        if not isinstance(self._target, Path):
            return contextlib.nullcontext(getattr(self._target, "raw", self._target))
        if atomic and self._file_path:
            return atomic_write(self._target)
        return self._target.open("wb", buffering=0)

    def _write(self, file: BinaryIO, piece: bytes) -> None:
        while piece:
            if self._is_closed:
                raise TransferError("the output was closed")
            count: int | None = file.write(piece)
            if count is None:  # a full pipe that was handed to us as non-blocking
                select.select([], [file], [])
                continue
            piece = piece[count:]
            with self._changed:
                self.bytes_written += count
                self._changed.notify_all()


class _Pipe(io.RawIOBase):
    """Hands each write to an Output's thread, and waits until it is done."""

    def __init__(self, file: BinaryIO) -> None:
        self._pieces = queue.SimpleQueue[bytes]()
        self._changed = threading.Condition()
        self._bytes_queued = 0
        self._output = Output(file, self._changed)
        self._output.start(iter(self._pieces.get, b""), atomic=False)

    def write(self, data: Any) -> int:
        data = bytes(data)
        for start in range(0, len(data), _PIECE_BYTES):
            self._write_piece(data[start : start + _PIECE_BYTES])
        return len(data)

    def close(self) -> None:
        self._output.close()
        self._pieces.put(b"")
        super().close()

    def _write_piece(self, piece: bytes) -> None:
        self._bytes_queued += len(piece)
        self._pieces.put(piece)
        with self._changed:
            while not self._changed.wait_for(self._is_done, _STALL_SECONDS):
                if is_interrupted():
                    self._output.error = OSError(errno.ECANCELED, "interrupted")
            if self._output.error:
                raise self._output.error

    def _is_done(self) -> bool:
        return bool(self._output.error) or self._output.bytes_written == self._bytes_queued


@contextlib.contextmanager
def interruptible(file: BinaryIO) -> Iterator[BinaryIO]:
    """`file`, except that after a signal a write to a stalled pipe raises OSError, in any thread.

    A flowgraph cannot stop while one of its threads is blocked in a plain write.
    """
    if file.seekable():
        yield file
        file.flush()
    else:
        with _Pipe(file) as pipe:
            yield cast(BinaryIO, pipe)
