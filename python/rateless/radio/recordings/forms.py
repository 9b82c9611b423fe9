"""Which form a recording has: by its content when reading, and by its name when writing."""

import contextlib
import dataclasses
import errno
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...support.files import naming_errors
from . import archive, file_meta, npy, raw, sigmf, wav
from .byte_stream import ByteStream
from .recording import Recorder, Recording, RecordingError, SampleType

_HEAD_BYTES = 512


def files_of(path: Path) -> list[Path]:
    """Every file that reading or writing this recording may touch."""
    _refuse_folder(path)
    return [] if str(path) == "-" else [path, *sigmf.pair_of(path)]


def open_recording(
    path: Path, stack: contextlib.ExitStack, raw_type: SampleType | None = None
) -> Recording:
    """`path` is - for standard input. `stack` closes the files."""
    _refuse_folder(path)
    name = "standard input" if str(path) == "-" else str(path)

    def naming_damage(data: Iterable[bytes]) -> Iterator[bytes]:
        try:
            yield from data
        except RecordingError as error:
            raise RecordingError(f"{name}: {error}") from None

    try:
        recording = _Opener(stack, raw_type).open(path)
    except RecordingError as error:
        raise RecordingError(f"{name}: {error}") from None
    remark = recording.remark and f"{name}: {recording.remark}"
    return dataclasses.replace(recording, data=naming_damage(recording.data), remark=remark)


@contextlib.contextmanager
def record(path: Path, sample_rate: float, frequency: float | None = None) -> Iterator[Recorder]:
    """Write a recording, which appears only if every write and the `with` body end normally."""
    _refuse_folder(path)
    with contextlib.ExitStack() as stack:
        with naming_errors(path):
            recorder = stack.enter_context(_writer(path, sample_rate, frequency))
        yield recorder
        if recorder.failure:  # it was raised in a flowgraph's thread, and the body may not know
            raise recorder.failure
        with naming_errors(recorder.name):
            stack.close()


def _writer(
    path: Path, sample_rate: float, frequency: float | None
) -> contextlib.AbstractContextManager[Recorder]:
    if archive.suffix_of(path):
        return archive.write(path, sample_rate, frequency)
    if path.suffix.lower() == ".wav":
        return wav.write(path, sample_rate)
    if path.suffix.lower() == ".npy":
        return npy.write(path)
    if raw.type_named_by(path) or is_pipe(path):
        return raw.write(path)
    return sigmf.write(path, sample_rate, frequency)


def is_pipe(path: Path) -> bool:
    return str(path) == "-" or (path.exists() and not path.is_file())


def _refuse_folder(path: Path) -> None:
    if str(path) != "-" and path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "a folder; name a recording in it", str(path))


def _beside(path: Path) -> Path | None:
    """The regular file of this name, or else one whose name differs only in letter case."""
    with contextlib.suppress(OSError):  # such as a name that is too long
        if path.is_file():
            return path
        for name in sorted(os.listdir(path.parent)):
            if name.lower() == path.name.lower() and (path.parent / name).is_file():
                return path.parent / name
    return None


class _Opener:
    def __init__(self, stack: contextlib.ExitStack, raw_type: SampleType | None) -> None:
        self._stack, self._raw_type = stack, raw_type

    def open(self, path: Path) -> Recording:
        if str(path) == "-":
            return self._by_content(ByteStream.of(sys.stdin.buffer), path)
        meta = _beside(sigmf.pair_of(path)[0])
        if meta and (path.suffix.lower() == sigmf.DATA or not path.exists()):
            return self._sigmf(self._stream(meta), meta)
        try:
            return self._by_content(self._stream(path), path)
        except RecordingError as error:
            if not meta or meta == path:
                raise
            remark = f"{error}; reading {meta.name} instead"
        return dataclasses.replace(self._sigmf(self._stream(meta), meta), remark=remark)

    def _stream(self, path: Path) -> ByteStream:
        return ByteStream.of(self._stack.enter_context(open(path, "rb")))

    def _by_content(self, stream: ByteStream, path: Path) -> Recording:
        if content := stream.decompressed():
            stream, path = content, path.with_suffix("")
        head = stream.peek(_HEAD_BYTES)
        if wav.is_wav(head):
            return wav.read(stream)
        if archive.is_archive(head):
            return archive.read(stream, self._stack)
        if npy.is_npy(head):
            return npy.read(stream)
        if file_meta.is_header(head):
            if path.suffix.lower() == ".hdr":
                return file_meta.read_detached(stream, self._stream(path.with_suffix("")))
            return file_meta.read(stream)
        if sigmf.is_metadata(head) or path.suffix.lower() == sigmf.META:
            return self._sigmf(stream, path)
        if path.suffix.lower() == ".sigmf":
            raise RecordingError("the archive is truncated, or not one at all")
        return self._described_apart(stream, path) or raw.read(stream, path, self._raw_type)

    def _sigmf(self, meta: ByteStream, path: Path) -> Recording:
        def open_dataset(name: str | None) -> tuple[ByteStream, int]:
            data = path.with_name(name) if name else sigmf.pair_of(path)[1]
            if not name and path.suffix.lower() != sigmf.META:
                data = path.with_suffix(sigmf.DATA)
            if not (found := _beside(data)):
                raise RecordingError(f"its samples, {data.name!a:.80}, are not in a file beside it")
            return self._stream(found), found.stat().st_size

        return sigmf.read(sigmf.load(meta), open_dataset)

    def _described_apart(self, stream: ByteStream, path: Path) -> Recording | None:
        """Raw samples that another file describes."""
        if str(path) == "-":
            return None
        if header := _beside(Path(f"{path}.hdr")):
            headers = self._stream(header)
            if file_meta.is_header(headers.peek(_HEAD_BYTES)):
                return file_meta.read_detached(headers, stream)
        for meta in filter(
            None, map(_beside, [path.with_suffix(sigmf.META), sigmf.pair_of(path)[0]])
        ):
            with contextlib.suppress(RecordingError):  # it may have nothing to do with this file
                if sigmf.load(self._stream(meta))["global"].get("core:dataset") == path.name:
                    return self._sigmf(self._stream(meta), meta)
        if path.suffix.lower() in (".c16", ".c8") and (notes := _beside(path.with_suffix(".TXT"))):
            rate, frequency = raw.portapack_tuning(self._stream(notes))
            recording = raw.read(stream, path, self._raw_type)
            return dataclasses.replace(recording, sample_rate=rate, frequency=frequency)
        return None
