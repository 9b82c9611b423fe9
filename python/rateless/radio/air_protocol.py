"""What `rateless air` and its radios say to each other over ZeroMQ.

A radio's REQ socket sends a header, its next tick's transmission without the silence at its end,
and where bursts start in that. The answer is the length of a tick, then what the radio heard. A
radio's first request is empty, since it has yet to learn that length.

An air that waits for nobody adds a second frame, REAL_TIME, to each answer.

In version 1 every request stands for MAX_TICK_SAMPLES, and the answer has only the samples.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.signals import Samples

MAX_TICK_SAMPLES = 8192
REAL_TIME = b"real time"
SILENCE: Samples = np.zeros(0, np.complex64)

_SAMPLE, _START = np.dtype("<c8"), np.dtype("<u2")
_MAGIC = b"RAIR"
# Magic, version, whether the radio is leaving, the count of starts, and its two frequencies.
_REQUEST = struct.Struct("<4sB?Hdd")
_ANSWER = struct.Struct("<Q")

MAX_REQUEST_BYTES = _REQUEST.size + MAX_TICK_SAMPLES * (_SAMPLE.itemsize + _START.itemsize)
MAX_ANSWER_BYTES = 2 * MAX_TICK_SAMPLES * _SAMPLE.itemsize


def tick_samples(sample_rate: float) -> int:
    """A power of two that lasts 4 to 8 ms: ticks add to every round trip, but each costs CPU."""
    return min(MAX_TICK_SAMPLES, 1 << max(3, int(0.008 * sample_rate).bit_length() - 1))


@dataclass(frozen=True)
class TickRequest:
    samples: Samples
    starts: Sequence[int] = ()
    #: In hertz. A radio hears those that transmit on its frequency; 0 is a frequency too.
    tx_freq: float = 0.0
    rx_freq: float = 0.0
    leaving: bool = False
    version: int = 2

    def pack(self) -> bytes:
        fields = self.version, self.leaving, len(self.starts), self.tx_freq, self.rx_freq
        arrays = np.asarray(self.samples, _SAMPLE), np.asarray(self.starts, _START)
        return _REQUEST.pack(_MAGIC, *fields) + b"".join(array.tobytes() for array in arrays)

    @classmethod
    def unpack(cls, data: bytes) -> "TickRequest | None":
        """Return None for anything but a request."""
        if len(data) < _REQUEST.size:
            return None
        magic, version, leaving, bursts, tx_freq, rx_freq = _REQUEST.unpack_from(data)
        starts_at = len(data) - bursts * _START.itemsize
        count, odd = divmod(starts_at - _REQUEST.size, _SAMPLE.itemsize)
        if magic != _MAGIC or version not in (1, 2) or odd or not 0 <= count <= MAX_TICK_SAMPLES:
            return None
        samples = np.frombuffer(data, _SAMPLE, count, _REQUEST.size)
        starts = sorted(np.frombuffer(data[starts_at:], _START).tolist())
        if starts and starts[-1] >= count:
            return None
        return cls(samples, starts, tx_freq, rx_freq, leaving, version)

    def answer(self, tick: int, heard: Samples) -> bytes:
        return (_ANSWER.pack(tick) if self.version > 1 else b"") + heard.astype(_SAMPLE).tobytes()


def unpack_answer(data: bytes) -> tuple[int, Samples]:
    """The length of a tick and what was heard; 0 and nothing if this is no answer."""
    count, odd = divmod(len(data) - _ANSWER.size, _SAMPLE.itemsize)
    if count < 0 or odd or (tick := _ANSWER.unpack_from(data)[0]) > MAX_TICK_SAMPLES:
        return 0, np.zeros(0, np.complex64)
    return tick, np.frombuffer(data, _SAMPLE, count, _ANSWER.size)
