"""SigMF archives: tar, compressed or not, and zip. Nothing is unpacked to the disk by name."""

import contextlib
import io
import itertools
import posixpath
import shutil
import tarfile
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...support.files import atomic_write, discard
from ...transfer.output import interruptible
from . import sigmf
from .byte_stream import ByteStream
from .recording import CF32, Recorder, Recording, RecordingError

MAX_MEMBERS = 1000
#: Each suffix that `write` knows, with its compression.
SUFFIXES = {".sigmf": "", ".sigmf.gz": "gz", ".sigmf.xz": "xz", ".sigmf.zip": "zip"}

# Neither library keeps to its own exceptions when a header is damaged.
_DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error),
    *(EOFError, ValueError, IndexError, OverflowError, RuntimeError),
)


class _Entry(NamedTuple):
    size: int
    pieces_from: Callable[[int], Iterator[bytes]]

    def open(self) -> tuple[ByteStream, int]:
        return ByteStream(self.pieces_from, None, rewinds=True), self.size


def is_archive(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04") or head[257:262] == b"ustar"


def read(stream: ByteStream, stack: contextlib.ExitStack) -> Recording:
    is_zip = stream.peek(4) == b"PK\x03\x04"
    if not stream.seekable() or (is_zip and stream.size is None):  # the metadata may come last
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.writelines(stream.take())
        copy.flush()
        stream = ByteStream.of(copy)
    with _naming_damage():
        listed = _zip_members(stream) if is_zip else _tar_members(stream)
        members = list(itertools.islice(listed, MAX_MEMBERS + 1))
    if len(members) > MAX_MEMBERS:
        raise RecordingError(f"the archive is over the limit of {MAX_MEMBERS} files")
    return _only_recording({name.lower(): member for name, member in members if member})


def _only_recording(members: dict[str, _Entry]) -> Recording:
    # macOS adds a "._" file for each real one.
    names = [name for name in members if name.endswith(sigmf.META) and "/._" not in f"/{name}"]
    if not names:
        raise RecordingError(f"the archive has no {sigmf.META} file: it is truncated, or not SigMF")
    if len(names) > 1:
        raise RecordingError(f"the archive holds {len(names)} recordings; unpack it and name one")

    def open_dataset(name: str | None) -> tuple[ByteStream, int]:
        wanted = sigmf.stem_of(names[0]) + sigmf.DATA
        if name:
            wanted = posixpath.join(posixpath.dirname(wanted), name.lower())
        if wanted not in members:
            raise RecordingError(f"the archive lacks {wanted!a:.80}, and may be truncated")
        return members[wanted].open()

    return sigmf.read(sigmf.load(members[names[0]].open()[0]), open_dataset)


def _tar_members(stream: Any) -> Iterator[tuple[str, _Entry | None]]:
    def member(info: tarfile.TarInfo) -> _Entry:
        def pieces_from(start: int) -> Iterator[bytes]:
            stream.seek(info.offset_data + start)
            yield from stream.take(info.size - start)

        return _Entry(info.size, pieces_from)

    for info in tarfile.TarFile(fileobj=stream):
        yield info.name, member(info) if info.isfile() and not info.issparse() else None


def _zip_members(stream: Any) -> Iterator[tuple[str, _Entry | None]]:
    archive = zipfile.ZipFile(stream)

    def member(info: zipfile.ZipInfo) -> _Entry:
        def pieces_from(start: int) -> Iterator[bytes]:
            # zipfile puts no bound on what one read of the other methods expands to.
            if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise RecordingError("of zip's methods only deflate is read; unpack the archive")
            with _naming_damage(), archive.open(info) as file:
                file.seek(start)
                yield from iter(lambda: file.read(1 << 19), b"")

        return _Entry(info.file_size, pieces_from)

    for info in archive.infolist():
        yield info.filename.replace("\\", "/"), member(info)


@contextlib.contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise RecordingError(f"the archive is truncated or damaged ({error!a:.100})") from None


def suffix_of(path: Path) -> str | None:
    return next((suffix for suffix in SUFFIXES if path.name.lower().endswith(suffix)), None)


@contextlib.contextmanager
def write(path: Path, sample_rate: float, frequency: float | None) -> Iterator[Recorder]:
    suffix = suffix_of(path) or ".sigmf"
    stem = path.name[: -len(suffix)] or "recording"
    # A member's size goes in front of it, so the samples wait in a file without a name.
    folder = None if path.exists() and not path.is_file() else path.resolve().parent
    with (
        atomic_write(path) as target,
        interruptible(target) as file,
        contextlib.ExitStack() as stack,
    ):
        data = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        stack.callback(discard, data)
        yield (recorder := Recorder(data, CF32, str(path)))
        meta = io.BytesIO(sigmf.metadata(recorder, sample_rate, frequency))
        members = {f"{stem}/{stem}{sigmf.META}": meta, f"{stem}/{stem}{sigmf.DATA}": data}
        _pack(file, SUFFIXES[suffix], members)


def _pack(file: Any, compression: str, members: dict[str, Any]) -> None:
    if compression == "zip":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, content in members.items():
                content.seek(0)
                with zipped.open(name, "w", force_zip64=True) as member:
                    shutil.copyfileobj(content, member)
        return
    mode: Any = f"w|{compression}"
    with tarfile.open(fileobj=file, mode=mode, format=tarfile.PAX_FORMAT) as tar:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size, info.mtime = content.seek(0, io.SEEK_END), int(time.time())
            content.seek(0)
            tar.addfile(info, content)
