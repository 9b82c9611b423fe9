"""What every form of recording comes down to: bytes, and the type of their samples."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from ...support.files import naming_errors
from ...support.signals import Samples
from ..settings import RadioError

#: The most that is ever held in memory at once: metadata, a header, an archive's list of files.
MAX_METADATA_BYTES = 16 << 20
# About 100 bytes each in SigMF, so that we can always read what we write.
_MAX_BURSTS = 50_000

_DATATYPE = re.compile(r"c(f32|f64|[iu](?:8|16|24|32))(?:_(le|be))?")
#: What other programs call a type, in their options and as a file's suffix.
_ALIASES = {
    **dict.fromkeys(["fc32", "cfile", "complex", "complex64"], "cf32"),
    **dict.fromkeys(["fc64", "complex128"], "cf64"),
    **dict.fromkeys(["cs32", "sc32"], "ci32"),
    **dict.fromkeys(["cs16", "sc16", "c16"], "ci16"),
    **dict.fromkeys(["cs8", "sc8", "c8"], "ci8"),
}


class RecordingError(RadioError):
    """A recording cannot be read."""


@dataclass(frozen=True)
class SampleType:
    """How each of I and Q is stored."""

    kind: str  # "f", "i" or "u", as in NumPy
    width: int  # in bytes
    big_endian: bool = False

    @classmethod
    def named(cls, name: str) -> "SampleType | None":
        """The type that SigMF or another program calls so. Little-endian goes without saying."""
        match = _DATATYPE.fullmatch(_ALIASES.get(name.lower(), name.lower()))
        if not match:
            return None
        width = int(match[1][1:]) // 8
        return cls(match[1][0], width, match[2] == "be" and width > 1)

    def __str__(self) -> str:
        order = "" if self.width == 1 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{8 * self.width}{order}"

    @property
    def dtype(self) -> "np.dtype[Any]":
        """Of I or Q. 24 bits are widened to 32."""
        width = 4 if self.width == 3 else self.width
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{width}")

    def decode(self, data: bytes) -> Samples:
        """Whole samples, with integers scaled to ±1."""
        if self.width == 3:
            padding = (0, 1) if self.big_endian else (1, 0)
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            data = np.pad(triples, ((0, 0), padding)).tobytes()
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.frombuffer(data, self.dtype).astype(np.float32)
        if self.kind != "f":
            values -= self._zero
            values /= self._full_scale
        return values.view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        values: Any = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.kind != "f":
            limits = np.iinfo(self.dtype)
            values = np.nan_to_num(values.astype(np.float64)).clip(-1, 1) * self._full_scale
            values = np.rint(values + self._zero).clip(limits.min, limits.max)
        data = values.astype(self.dtype)
        if self.width == 3:
            data = np.delete(data.view(np.uint8).reshape(-1, 4), 3 if self.big_endian else 0, 1)
        return data.tobytes()

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.dtype.itemsize - 1)

    @property
    def _zero(self) -> float:
        return self._full_scale - 0.5 if self.kind == "u" else 0.0


CF32 = SampleType("f", 4)


@dataclass(frozen=True)
class Recording:
    """An open recording, which can be read once."""

    #: The bytes that hold samples, cut anywhere. An empty piece means that a pipe has paused.
    data: Iterable[bytes]
    sample_type: SampleType
    sample_rate: float | None = None
    frequency: float | None = None
    #: What was taken for granted, which the user should hear of.
    remark: str = ""

    def read(self) -> Iterator[Samples]:
        rest = b""
        for piece in self.data:
            piece = rest + piece
            whole = len(piece) - len(piece) % (2 * self.sample_type.width)
            rest = piece[whole:]
            yield self.sample_type.decode(piece[:whole])


def hertz(value: Any) -> float | None:
    """A rate or frequency from a file, or None if it cannot be one."""
    return float(value) if type(value) in (int, float) and 0 < value < 1e15 else None


class Recorder:
    """Appends samples to a recording that is being written."""

    def __init__(self, file: BinaryIO, sample_type: SampleType, name: str) -> None:
        self.count = 0
        #: The start and length of each burst, up to a limit.
        self.bursts: list[tuple[int, int]] = []
        self.name = name
        #: The error of a write that failed, after which the recording cannot be whole.
        self.failure: OSError | None = None
        self._file, self._sample_type = file, sample_type

    def write(self, samples: Samples, bursts: Sequence[tuple[int, int]] = ()) -> bool:
        """`bursts` has the (index, length) of each burst that starts among these samples."""
        room = _MAX_BURSTS - len(self.bursts)
        self.bursts += [(self.count + index, length) for index, length in bursts[:room]]
        try:
            with naming_errors(self.name):
                self._file.write(self._sample_type.encode(samples))
        except OSError as error:
            self.failure = error
            raise
        self.count += len(samples)
        return True
