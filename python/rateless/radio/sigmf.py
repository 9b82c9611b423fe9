"""Reading and writing recordings: SigMF 1.x, and raw sample files."""

import contextlib
import errno
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._version import VERSION
from ..support.files import atomic_write

META, DATA = ".sigmf-meta", ".sigmf-data"
MAX_META_BYTES = 16 << 20
# About 100 bytes each, so that we can always read what we write.
_MAX_ANNOTATIONS = 50_000

_DATATYPE = re.compile(r"c(?:(f32|f64|[iu]16|[iu]32)_(le|be)|([iu]8)(?:_le|_be)?)")
_RAW_DATATYPES = {
    **dict.fromkeys([".ci16", ".cs16", ".sc16"], "ci16_le"),
    **dict.fromkeys([".ci8", ".cs8", ".sc8"], "ci8"),
    ".cu8": "cu8",
}


class RecordingError(ValueError):
    """A recording cannot be read."""


@dataclass(frozen=True)
class Recording:
    """Where a recording's samples are, and how they are stored."""

    data_path: Path
    component: "np.dtype[Any]"  # of I or Q
    spans: tuple[range, ...]  # the byte ranges that hold samples
    sample_rate: float | None = None

    def read(self, piece_samples: int = 1 << 16) -> Iterator[NDArray[np.complex64]]:
        """Yield the samples piece by piece, with integers scaled to ±1."""
        sample_bytes = 2 * self.component.itemsize
        with open(self.data_path, "rb") as file:
            for span in self.spans:
                file.seek(span.start)
                for start in span[:: piece_samples * sample_bytes]:
                    raw = file.read(min(piece_samples * sample_bytes, span.stop - start))
                    count = 2 * (len(raw) // sample_bytes)
                    yield _to_complex(np.frombuffer(raw, self.component, count))


def _to_complex(parts: NDArray[Any]) -> NDArray[np.complex64]:
    with np.errstate(over="ignore", invalid="ignore"):
        values = parts.astype(np.float32)
    if parts.dtype.kind != "f":
        half_range = 2.0 ** (8 * parts.itemsize - 1)
        if parts.dtype.kind == "u":
            values -= half_range - 0.5
        values /= half_range
    return values.view(np.complex64)


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and data files of the recording that either of them, or their stem, names."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, f"a folder; name a {META} file", str(path))
    stem = str(path)[: -len(META)] if str(path).endswith((META, DATA)) else str(path)
    return Path(stem + META), Path(stem + DATA)


def open_recording(path: Path) -> Recording:
    """Describe a SigMF recording or, if `path` is some other file, the raw samples in it."""
    meta_path, data_path = pair_of(path)
    try:
        if path.suffix == ".sigmf" and path.is_file():
            raise RecordingError("this is a SigMF archive; unpack it with tar -xf")
        if path not in (meta_path, data_path) and not meta_path.exists():
            datatype = _RAW_DATATYPES.get(path.suffix.lower(), "cf32_le")
            return Recording(path, _component(datatype), (range(_size(path)),))
        return _describe(_load_json(meta_path), data_path)
    except RecordingError as error:
        raise RecordingError(f"{path}: {error}") from None


def _size(path: Path) -> int:
    size = path.stat().st_size
    if not path.is_file():
        raise RecordingError(f"{path.name!a} is not a regular file")
    return size


def _load_json(path: Path) -> Any:
    if _size(path) > MAX_META_BYTES:
        raise RecordingError(f"the metadata is over the limit of {MAX_META_BYTES >> 20} MB")
    try:
        return json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise RecordingError(f"the metadata is not JSON: {error}") from None


def _describe(meta: Any, data_path: Path) -> Recording:
    fields = meta.get("global") if isinstance(meta, dict) else None
    if not isinstance(fields, dict):
        raise RecordingError('the metadata has no "global" object')
    component = _component(fields.get("core:datatype"))
    if _count(fields, "core:num_channels", 1) != 1:
        raise RecordingError("only recordings of one channel can be replayed")
    rate = fields.get("core:sample_rate")
    if rate is not None and not (type(rate) in (int, float) and 0 < rate < 1e15):
        raise RecordingError(f"core:sample_rate is {rate!a:.40}, not a positive number")
    if (name := fields.get("core:dataset")) is not None:
        if not (isinstance(name, str) and name.isprintable() and re.fullmatch(r"[^/]{2,}", name)):
            raise RecordingError(f"core:dataset is {name!a:.40}, not a file name without a folder")
        data_path = data_path.with_name(name)
    end = _size(data_path) - _count(fields, "core:trailing_bytes", 0)
    spans = _spans(meta.get("captures", []), 2 * component.itemsize, end)
    return Recording(data_path, component, spans, rate)


def _component(datatype: Any) -> "np.dtype[Any]":
    match = _DATATYPE.fullmatch(datatype) if isinstance(datatype, str) else None
    if not match:
        raise RecordingError(
            f"core:datatype is {datatype!a:.40}; complex samples are needed, "
            "such as cf32_le, ci16_le, ci8 or cu8"
        )
    number = match[1] or match[3]
    return np.dtype(f"{'>' if match[2] == 'be' else '<'}{number[0]}{int(number[1:]) // 8}")


def _count(fields: dict[str, Any], key: str, default: int) -> int:
    value = fields.get(key, default)
    if type(value) not in (int, float) or not 0 <= value < 2**63 or value != int(value):
        raise RecordingError(f"{key} is {value!a:.40}, not a count")
    return int(value)


def _spans(captures: Any, sample_bytes: int, end: int) -> tuple[range, ...]:
    """Cut out the header that each capture may have in front of its samples."""
    if not (isinstance(captures, list) and all(isinstance(each, dict) for each in captures)):
        raise RecordingError('"captures" is not a list of objects')
    spans, start, skipped = [], 0, 0
    for capture in captures:
        if header_bytes := _count(capture, "core:header_bytes", 0):
            stop = _count(capture, "core:sample_start", 0) * sample_bytes + skipped
            if stop < start:
                raise RecordingError("the captures are not in order")
            spans.append(range(start, min(stop, end)))
            start, skipped = stop + header_bytes, skipped + header_bytes
    return tuple(filter(None, [*spans, range(start, end)]))


class Recorder:
    """Appends samples to a recording that `record` has opened."""

    def __init__(self, data: BinaryIO, path: Path) -> None:
        self._count = 0
        self.annotations: list[dict[str, Any]] = []
        self._data, self._path = data, path

    def write(self, samples: NDArray[np.complex64], bursts: Sequence[tuple[int, int]] = ()) -> bool:
        """`bursts` has the (index, length) of each burst that starts among these samples."""
        for index, length in bursts[: _MAX_ANNOTATIONS - len(self.annotations)]:
            place = {"core:sample_start": self._count + index, "core:sample_count": length}
            self.annotations.append({**place, "core:label": "burst"})
        try:
            self._data.write(samples.astype("<c8", copy=False).tobytes())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        self._count += len(samples)
        return True


@contextlib.contextmanager
def record(path: Path, sample_rate: float, frequency: float | None = None) -> Iterator[Recorder]:
    """Write a cf32_le recording, which appears only if the `with` body ends normally."""
    meta_path, data_path = pair_of(path)
    with atomic_write(meta_path) as meta, atomic_write(data_path) as data:
        recorder = Recorder(data, data_path)
        yield recorder
        capture: dict[str, float] = {"core:sample_start": 0}
        if frequency is not None:
            capture["core:frequency"] = frequency
        document = {
            "global": {
                "core:datatype": "cf32_le",
                "core:version": "1.0.0",
                "core:sample_rate": sample_rate,
                "core:recorder": f"gr-rateless {VERSION}",
            },
            "captures": [capture],
            "annotations": recorder.annotations,
        }
        meta.write(json.dumps(document, indent=2).encode() + b"\n")
