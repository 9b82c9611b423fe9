"""SigMF 1.x: a file of metadata beside a file of samples."""

import contextlib
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..._version import VERSION
from ...support.files import atomic_write_all, naming_errors
from ...support.text import json_text
from ...transfer.output import interruptible
from .byte_stream import ByteStream
from .recording import (
    CF32,
    MAX_METADATA_BYTES,
    Recorder,
    Recording,
    RecordingError,
    SampleType,
    hertz,
)

META, DATA = ".sigmf-meta", ".sigmf-data"

#: Opens the samples, given their file's name if the metadata has one. It also gives their size.
DatasetOpener = Callable[[str | None], tuple[ByteStream, int]]


def stem_of(name: str) -> str:
    return name[: -len(META)] if name.lower().endswith((META, DATA)) else name


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and data files that either of them, or their stem, names."""
    stem = stem_of(str(path))
    given = str(path)[len(stem) :]

    def spelled(suffix: str) -> Path:
        if given.lower() == suffix:
            return path
        return Path(stem + (suffix.upper() if given.isupper() else suffix))

    return spelled(META), spelled(DATA)


def is_metadata(head: bytes) -> bool:
    return bool(re.match(r'\s*\{\s*"[ -~]{4}', json_text(head[:256])))


def load(stream: ByteStream) -> dict[str, Any]:
    """Parse metadata. The result has a "global" object."""
    data = stream.read()
    if stream.peek(1):
        raise RecordingError(f"the metadata is over the limit of {MAX_METADATA_BYTES >> 20} MB")
    try:
        meta = json.loads(json_text(data), strict=False)
    except (ValueError, RecursionError) as error:
        raise RecordingError(f"the metadata is not JSON: {error}") from None
    if not (isinstance(meta, dict) and isinstance(meta.get("global"), dict)):
        raise RecordingError('the metadata has no "global" object')
    return meta


def read(meta: dict[str, Any], open_dataset: DatasetOpener) -> Recording:
    fields, captures = meta["global"], meta.get("captures", [])
    if not (isinstance(captures, list) and all(isinstance(each, dict) for each in captures)):
        raise RecordingError('"captures" is not a list of objects')
    sample_type = _sample_type(fields)
    rate = fields.get("core:sample_rate")
    if rate is not None and not hertz(rate):
        raise RecordingError(f"core:sample_rate is {rate!a:.40}, not a positive number")
    frequency = captures[0].get("core:frequency") if captures else None
    if frequency is not None and type(frequency) not in (int, float):
        raise RecordingError(f"core:frequency is {frequency!a:.40}, not a number")
    name = fields.get("core:dataset")
    if name is not None and not (
        isinstance(name, str) and name.isprintable() and re.fullmatch(r"(?!\.\.?$)[^/]+", name)
    ):
        raise RecordingError(f"core:dataset is {name!a:.40}, not a file name without a folder")
    stream, size = open_dataset(name)
    end = size - _count(fields, "core:trailing_bytes", 0)
    spans = _spans(captures, _count(fields, "core:offset", 0), 2 * sample_type.width, end)

    def data() -> Iterator[bytes]:
        for span in spans:
            stream.seek(span.start)
            yield from stream.take(len(span))

    return Recording(data(), sample_type, hertz(rate), hertz(frequency))


def _sample_type(fields: dict[str, Any]) -> SampleType:
    datatype, channels = fields.get("core:datatype"), _count(fields, "core:num_channels", 1)
    name = datatype.strip().lower() if isinstance(datatype, str) else ""
    if name.startswith("r") and channels == 2:  # I and Q, stored just as one complex channel is
        name, channels = "c" + name[1:], 1
    if not (sample_type := SampleType.named(name)):
        raise RecordingError(
            f"core:datatype is {datatype!a:.40}; complex samples are needed, "
            "such as cf32_le, ci16_le, ci8 or cu8, or two real channels"
        )
    if channels != 1:
        raise RecordingError("only recordings of one channel can be replayed")
    return sample_type


def _count(fields: dict[str, Any], key: str, default: int) -> int:
    value = fields.get(key, default)
    if type(value) not in (int, float) or not 0 <= value < 2**63 or value != int(value):
        raise RecordingError(f"{key} is {value!a:.40}, not a count")
    return int(value)


def _spans(captures: list[Any], offset: int, sample_bytes: int, end: int) -> list[range]:
    """Cut out the header that each capture may have in front of its samples."""
    # Indices count from core:offset, but some writers count from the start of the file anyway.
    if captures and _count(captures[0], "core:sample_start", 0) < offset:
        offset = 0
    spans, start, skipped = [], 0, 0
    for capture in captures:
        if header_bytes := _count(capture, "core:header_bytes", 0):
            stop = (_count(capture, "core:sample_start", 0) - offset) * sample_bytes + skipped
            if stop < start:
                raise RecordingError("the captures are not in order")
            spans.append(range(start, min(stop, end)))
            start, skipped = stop + header_bytes, skipped + header_bytes
    return [span for span in [*spans, range(start, end)] if span]


def metadata(recorder: Recorder, sample_rate: float, frequency: float | None) -> bytes:
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency is not None:
        capture["core:frequency"] = frequency
    document = {
        "global": {
            "core:datatype": str(CF32),
            "core:version": "1.0.0",
            "core:sample_rate": sample_rate,
            "core:recorder": f"gr-rateless {VERSION}",
        },
        "captures": [capture],
        "annotations": [
            {"core:sample_start": start, "core:sample_count": length, "core:label": "burst"}
            for start, length in recorder.bursts
        ],
    }
    return json.dumps(document, indent=2).encode() + b"\n"


@contextlib.contextmanager
def write(path: Path, sample_rate: float, frequency: float | None) -> Iterator[Recorder]:
    meta_path, data_path = pair_of(path)
    with atomic_write_all(data_path, meta_path) as (data, meta), interruptible(data) as samples:
        yield (recorder := Recorder(samples, CF32, str(data_path)))
        with naming_errors(meta_path):
            meta.write(metadata(recorder, sample_rate, frequency))
