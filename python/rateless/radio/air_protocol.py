"""What `rateless air` and its radios say to each other over ZeroMQ.

A radio's REQ socket sends a header and up to TICK_SAMPLES samples, which are its next tick's
transmission padded with silence. The answer is what it heard during that tick.
"""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

TICK_SAMPLES = 8192
SAMPLE = np.dtype("<c8")

_MAGIC, _VERSION = b"RAIR", 1
# Magic, version, whether the radio is leaving, and its transmit and receive frequencies.
_HEADER = struct.Struct("<4sB?2xdd")
MAX_REQUEST_BYTES = _HEADER.size + TICK_SAMPLES * SAMPLE.itemsize


@dataclass(frozen=True)
class TickRequest:
    samples: NDArray[np.complex64]
    #: In hertz. A radio hears those that transmit on its frequency; 0 is a frequency too.
    tx_freq: float = 0.0
    rx_freq: float = 0.0
    leaving: bool = False

    def pack(self) -> bytes:
        header = _HEADER.pack(_MAGIC, _VERSION, self.leaving, self.tx_freq, self.rx_freq)
        return header + self.samples.astype(SAMPLE, copy=False).tobytes()

    @classmethod
    def unpack(cls, data: bytes) -> "TickRequest | None":
        """Return None for anything but a request."""
        extra = len(data) - _HEADER.size
        if extra < 0 or extra % SAMPLE.itemsize or len(data) > MAX_REQUEST_BYTES:
            return None
        magic, version, leaving, tx_freq, rx_freq = _HEADER.unpack_from(data)
        if (magic, version) != (_MAGIC, _VERSION):
            return None
        return cls(np.frombuffer(data, SAMPLE, offset=_HEADER.size), tx_freq, rx_freq, leaving)
