"""GNU Radio's File Meta Sink: segments, each with a header before it or in a file apart.

A header is a serialised PMT dictionary. `pmt.deserialize_str` trusts every length and depth that it
reads, so the few fields that matter are looked up by their names instead.
"""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from .byte_stream import ByteStream
from .recording import Recording, RecordingError, SampleType, hertz

_FIXED_BYTES = 149  # the dictionary of extras follows
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}  # by PMT's type tag
_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}  # by gr_file_types


class _Segment(NamedTuple):
    sample_type: SampleType
    size: int
    sample_rate: float | None
    frequency: float | None


def is_header(head: bytes) -> bool:
    fixed = head[:_FIXED_BYTES]
    return head[1:3] == b"\x07\x02" and None not in (_field(fixed, "strt"), _field(fixed, "bytes"))


def read(stream: ByteStream) -> Recording:
    first = _read_header(stream)

    def data() -> Iterator[bytes]:
        yield from stream.take(first.size)
        # A recorder that was killed leaves the last header's length at 0, which is not followed
        # by another header.
        while is_header(stream.peek(_FIXED_BYTES)):
            yield from stream.take(_read_header(stream).size)
        yield from stream.take()

    return Recording(data(), first.sample_type, first.sample_rate, first.frequency)


def read_detached(headers: ByteStream, data: ByteStream) -> Recording:
    first = _read_header(headers)
    return Recording(data.take(), first.sample_type, first.sample_rate, first.frequency)


def _read_header(stream: ByteStream) -> _Segment:
    fixed = stream.peek(_FIXED_BYTES)
    length, size = _field(fixed, "strt"), _field(fixed, "bytes")
    if not (isinstance(length, int) and isinstance(size, int) and length >= _FIXED_BYTES):
        raise RecordingError("a File Meta Sink header is damaged")
    header = stream.read(length)
    sample_type = SampleType.named(_TYPES.get(_field(fixed, "type"), ""))
    if not sample_type or _field(fixed, "size") == sample_type.width:
        raise RecordingError("the File Meta Sink was not given complex samples")
    rate, frequency = (hertz(_field(header, key)) for key in ("rx_rate", "rx_freq"))
    return _Segment(sample_type, size, rate, frequency)


def _field(header: bytes, key: str) -> Any:
    """The number under this key, or None."""
    value = header.partition(struct.pack(">BH", 2, len(key)) + key.encode())[2][:9]
    form = _NUMBERS.get(value[:1])
    if not form or len(value) <= struct.calcsize(form):
        return None
    return struct.unpack_from(form, value, 1)[0]
