"""NumPy's .npy: a vector of complex numbers, or rows of I and Q."""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

from numpy.lib import format as npy_format

from ...support.files import atomic_write
from .byte_stream import ByteStream
from .recording import CF32, Recorder, Recording, RecordingError, SampleType

# NumPy's own parser evaluates the header as Python, and raises whatever that does.
_HEADER = re.compile(
    rb"\{'descr': '([<>|])([cfiu])(\d\d?)', 'fortran_order': (True|False), "
    rb"'shape': \(((?:\d{1,18},? ?){1,4})\)"
)


def is_npy(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read(stream: ByteStream) -> Recording:
    length_bytes = 2 if stream.read(8)[6:7] == b"\1" else 4
    header = stream.read(int.from_bytes(stream.read(length_bytes), "little"))
    if not (match := _HEADER.match(header[:256])):
        raise RecordingError(f"it is not an array of numbers: {header.strip()!a:.80}")
    order, kind, width = match[1], match[2].decode(), int(match[3])
    shape = [int(length) for length in re.findall(rb"\d+", match[5])]
    size = math.prod(shape) * width
    lengths = [length for length in shape if length != 1]
    if kind == "c":
        kind, width, is_vector = "f", width // 2, len(lengths) <= 1
    else:  # a flat vector has I and Q in turn
        pair = lengths[:1] if match[4] == b"True" else lengths[1:]
        is_vector = len(lengths) <= 1 or (len(lengths) == 2 and pair == [2])
    sample_type = SampleType.named(f"c{kind}{8 * width}_{'be' if order == b'>' else 'le'}")
    if not (sample_type and is_vector):
        raise RecordingError(
            f"the array is {header.strip()!a:.80}; save a vector of complex numbers instead"
        )
    return Recording(stream.take(size), sample_type)


@contextlib.contextmanager
def write(path: Path) -> Iterator[Recorder]:
    with atomic_write(path) as file:
        if not file.seekable():
            raise RecordingError(f"{path}: an array states its length first, so it needs a file")

        def write_header(count: int) -> None:  # padded to 128 bytes, whatever the count
            file.seek(0)
            fields = {"descr": "<c8", "fortran_order": False, "shape": (count,)}
            npy_format.write_array_header_1_0(file, fields)

        write_header(10**15)
        yield (recorder := Recorder(file, CF32, str(path)))
        write_header(recorder.count)
