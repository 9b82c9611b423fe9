"""WAV and RF64, with I on the left channel and Q on the right."""

import contextlib
import re
import struct
from collections.abc import Iterator
from pathlib import Path

from ...support.files import atomic_write
from ...transfer.output import interruptible
from .byte_stream import ByteStream
from .recording import Recorder, Recording, RecordingError, SampleType, hertz

_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHIIHH")  # encoding, channels, rate, bytes a second, bytes a frame, bits
_SIZES_64 = struct.Struct("<QQQI")  # of the file, of the data, in frames; entries that follow
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN = 0xFFFFFFFF
_MAX_CHUNKS = 1000
# A name and a length below 16 MB, which samples hardly ever look like.
_TRAILING_CHUNK = re.compile(rb"[A-Za-z_][A-Za-z0-9 ]{3}...\0", re.DOTALL)


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read(stream: ByteStream) -> Recording:
    stream.read(12)
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MAX_CHUNKS):
        if len(header := stream.read(_CHUNK.size)) < _CHUNK.size:
            raise RecordingError("the WAV file ends before its samples begin")
        name, size = _CHUNK.unpack(header)
        if name == b"data":
            break
        chunks[name] = stream.peek(min(size, 64)).ljust(64, b"\0")
        stream.seek(stream.tell() + size + size % 2)
    else:
        raise RecordingError(f"the WAV file is over the limit of {_MAX_CHUNKS} chunks")
    if b"fmt " not in chunks:
        raise RecordingError("the WAV file does not say what its samples are")
    if size == _UNKNOWN and b"ds64" in chunks:
        size = _SIZES_64.unpack_from(chunks[b"ds64"])[1]
    sample_type, rate = _format(chunks[b"fmt "])
    return Recording(_data(stream, size), sample_type, hertz(rate), _centre(chunks.get(b"auxi")))


def _format(chunk: bytes) -> tuple[SampleType, int]:
    encoding, channels, rate, _, frame_bytes, _ = _FORMAT.unpack_from(chunk)
    if encoding == _EXTENSIBLE:
        (encoding,) = struct.unpack_from("<H", chunk, 24)
    if channels != 2:
        raise RecordingError(
            f"I and Q take two channels, and this WAV file has {channels}: record baseband, "
            "not audio"
        )
    kind = {_PCM: "u" if frame_bytes == 2 else "i", _FLOAT: "f"}.get(encoding)
    if not (sample_type := SampleType.named(f"c{kind}{4 * frame_bytes}")):
        raise RecordingError(
            f"the WAV file has encoding {encoding} with {4 * frame_bytes} bits; PCM of 8 to 32 "
            "bits or floats are needed"
        )
    return sample_type, rate


def _centre(auxi: bytes | None) -> float | None:
    """SpectraVue's chunk, which HDSDR and SDR# write too: two times, then the frequency."""
    if not auxi or auxi.startswith((b"<", b"\xff\xfe")):  # SDR Console puts XML there instead
        return None
    return hertz(struct.unpack_from("<I", auxi, 32)[0])


def _data(stream: ByteStream, size: int) -> Iterator[bytes]:
    """A recorder that was interrupted leaves any length, so go on unless a chunk follows."""
    yield from stream.take(size)
    if not _TRAILING_CHUNK.match(stream.peek(_CHUNK.size)):
        yield from stream.take()


def header(sample_rate: float, frames: int | None) -> bytes:
    """Of 16-bit samples. Its length is fixed, so that the sizes can be filled in at the end."""
    rate = round(sample_rate)
    if 4 * rate > _UNKNOWN:
        raise RecordingError(f"a WAV file cannot state a sample rate of {sample_rate:g} Hz")
    form = _CHUNK.pack(b"fmt ", _FORMAT.size) + _FORMAT.pack(_PCM, 2, rate, 4 * rate, 4, 16)
    data_size = 4 * (frames or 0)
    size = 4 + _CHUNK.size + _SIZES_64.size + len(form) + _CHUNK.size + data_size
    riff, sizes = b"RIFF", _CHUNK.pack(b"JUNK", _SIZES_64.size) + bytes(_SIZES_64.size)
    if size >= _UNKNOWN:
        riff = b"RF64"
        sizes = _CHUNK.pack(b"ds64", _SIZES_64.size) + _SIZES_64.pack(size, data_size, frames, 0)
    if frames is None or riff == b"RF64":
        size = data_size = _UNKNOWN
    return _CHUNK.pack(riff, size) + b"WAVE" + sizes + form + _CHUNK.pack(b"data", data_size)


@contextlib.contextmanager
def write(path: Path, sample_rate: float) -> Iterator[Recorder]:
    with atomic_write(path) as target, interruptible(target) as file:
        file.write(header(sample_rate, None))
        yield (recorder := Recorder(file, SampleType("i", 2), str(path)))
        if file.seekable():
            file.seek(0)
            file.write(header(sample_rate, recorder.count))
