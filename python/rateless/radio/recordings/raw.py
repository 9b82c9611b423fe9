"""Samples without a header."""

import contextlib
import itertools
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from ...support.files import atomic_write
from ...support.text import json_text
from ...transfer.output import interruptible
from .byte_stream import ByteStream
from .inference import infer
from .recording import CF32, Recorder, Recording, RecordingError, SampleType, hertz

_EVIDENCE_BYTES = 1 << 16
_SILENCE_BYTES = 1 << 12
_MAX_SILENCES = 1 << 16  # 256 MB

_OTHER_FILES = {
    b"\x89PNG\r\n": "a PNG image",
    b"%PDF-": "a PDF",
    b"\x7fELF\x02\x01": "a program",
    b"fLaC\0": "FLAC (convert it to WAV)",
    b"\x89HDF\r\n": "HDF5",
    b"MATLAB ": "a MATLAB file",
    b"\x28\xb5\x2f\xfd": "compressed with zstd (pipe it through zstd -dc)",
}


def type_named_by(path: Path) -> SampleType | None:
    return SampleType.named(path.suffix[1:])


def read(stream: ByteStream, path: Path, given: SampleType | None) -> Recording:
    rate, frequency = _tuning_in_name(path)
    if given:
        return Recording(stream.take(), given, rate, frequency)
    named = type_named_by(path)
    _refuse_other_files(stream.peek(_SILENCE_BYTES))
    # Silence looks the same in every type, so judge by what follows it.
    silence, count = stream.peek(1) * _SILENCE_BYTES, 0
    while count < _MAX_SILENCES and stream.peek(_SILENCE_BYTES) == silence:
        stream.read(_SILENCE_BYTES)
        count += 1
    sample_type = infer(stream.peek(_EVIDENCE_BYTES), named)
    remark = f"the samples look like {sample_type}; --format says otherwise"
    data = itertools.chain(itertools.repeat(silence, count), stream.take())
    return Recording(data, sample_type, rate, frequency, "" if sample_type == named else remark)


def _refuse_other_files(head: bytes) -> None:
    if not head:
        raise RecordingError("it is empty")
    for magic, what in _OTHER_FILES.items():
        if head.startswith(magic):
            raise RecordingError(f"it is {what}, not a recording that can be read")
    # Quiet unsigned bytes are printable too, but never so low as a space or a comma.
    text = json_text(head)[:-2]
    if re.search(r"[ ,\n]", text) and "".join(text.split()).isprintable() and "\ufffd" not in text:
        raise RecordingError("it is text, not a recording")


def _tuning_in_name(path: Path) -> tuple[float | None, float | None]:
    """Gqrx names a file gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw."""
    match = re.match(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc", path.name, re.IGNORECASE)
    return (hertz(int(match[2])), hertz(int(match[1]))) if match else (None, None)


def portapack_tuning(notes: ByteStream) -> tuple[float | None, float | None]:
    """The rate and centre in the .TXT file that a PortaPack puts beside a capture."""
    fields = dict(re.findall(r"(\w+) *= *(\d{1,12})\b", json_text(notes.read(1024))))
    rate, frequency = (int(fields.get(key, 0)) for key in ("sample_rate", "center_frequency"))
    return hertz(rate), hertz(frequency)


@contextlib.contextmanager
def write(path: Path) -> Iterator[Recorder]:
    if str(path) == "-":
        with interruptible(sys.stdout.buffer) as file:
            yield Recorder(file, CF32, "standard output")
        return
    with atomic_write(path) as target, interruptible(target) as file:
        yield Recorder(file, type_named_by(path) or CF32, str(path))
