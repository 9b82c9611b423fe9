"""Writing files so that they appear whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def naming_errors(path: PathLike, alias: Path | None = None) -> Iterator[None]:
    """Put `path` in an OSError that names no file, as that of a full disk, or names `alias`."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, alias and str(alias)):
            error.filename = os.fspath(path)
        raise


def discard(file: BinaryIO) -> None:
    """Close an unwanted file. On a full disk that would fail and hide the first error."""
    with contextlib.suppress(OSError):
        file.close()


class _PendingFile:
    """A file under a temporary name, or else a device, which renaming would replace."""

    def __init__(self, path: PathLike) -> None:
        self._path, self._target = path, Path(os.path.realpath(path))
        self._draft: Path | None = None
        # A folder is opened as a device is, and so refused.
        if os.path.basename(path) and (os.path.isfile(path) or not os.path.exists(path)):
            self._draft = self._target.with_name(f".rateless-{secrets.token_hex(6)}.part")
        with naming_errors(path, self._draft):
            self.file = open(self._draft, "xb") if self._draft else open(path, "wb")  # noqa: SIM115

    def close(self) -> None:
        with naming_errors(self._path, self._draft):
            self.file.flush()
            if self._draft:
                os.fsync(self.file.fileno())
                if self._target.exists():
                    shutil.copymode(self._target, self._draft)
            self.file.close()

    def publish(self) -> None:
        if self._draft:
            with naming_errors(self._path, self._draft):
                self._draft.replace(self._target)

    def withdraw(self) -> None:
        if self._draft:
            with contextlib.suppress(OSError):
                self._target.unlink()

    def clean_up(self) -> None:
        discard(self.file)
        if self._draft:
            with contextlib.suppress(OSError):
                self._draft.unlink()


@contextlib.contextmanager
def atomic_write_all(*paths: PathLike) -> Iterator[list[BinaryIO]]:
    """Yield a binary file for each path. All take their names, in order, or none does."""
    with contextlib.ExitStack() as stack:
        pending = []
        for path in paths:
            pending.append(_PendingFile(path))
            stack.callback(pending[-1].clean_up)
        yield [each.file for each in pending]
        for each in pending:
            each.close()
        with contextlib.ExitStack() as undo:  # on a full disk even renaming can fail
            for each in pending:
                each.publish()
                undo.callback(each.withdraw)
            undo.pop_all()


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the name `path` only if the `with` body ends normally."""
    with atomic_write_all(path) as (file,):
        yield file
