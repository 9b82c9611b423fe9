"""What every burst between stations says besides its packets. docs/formats/link.md specifies it."""

import struct
from typing import NamedTuple

from .feedback import MAX_BYTES, Feedback

KIND = 3  # the first byte; plain feedback starts with 1 or 2
ANYONE = 0
#: In place of a delay: the turn was no answer, or none was heard.
NO_DELAY = 255
MAX_RETRIES = 7

_FIXED = struct.Struct("!BB3s3sHHHB")
_SNR_FLOOR_DB, _SNR_STEP_DB = -20.0, 0.25


class Control(NamedTuple):
    source: int
    destination: int = ANYONE
    serial: int = 0  # counts the source's bursts, modulo 2¹⁶
    echo: int = 0  # the latest serial heard from the destination
    asks: bool = False  # for an answer; on one frequency, the turn is the destination's
    more: bool = False  # the source keeps the turn
    is_open: bool = False  # the source may yet be given something to send
    busy: bool = False  # the source has another peer
    retries: int = 0
    advice: int = 0  # for the destination's modulator
    snr_db: float = 0.0  # at which the destination is heard
    delays: tuple[int, int] | None = None  # on one frequency; see Turns
    feedback: Feedback | None = None

    def pack(self) -> bytes:
        bits = self.asks, self.more, self.is_open, self.busy, self.delays is not None
        flags = sum(bit << place for place, bit in enumerate(bits))
        flags |= min(self.retries, MAX_RETRIES) << 5
        ids = self.source.to_bytes(3, "big"), self.destination.to_bytes(3, "big")
        snr = round(min(max((self.snr_db - _SNR_FLOOR_DB) / _SNR_STEP_DB, 0), 255))
        data = _FIXED.pack(KIND, flags, *ids, self.serial, self.echo, self.advice, snr)
        data += bytes(self.delays or ())
        return data + (self.feedback.pack(MAX_BYTES - len(data)) if self.feedback else b"")

    @classmethod
    def unpack(cls, data: bytes) -> "Control":
        """Parse untrusted bytes, or raise ValueError."""
        if len(data) < _FIXED.size + 2 * (len(data) > 1 and data[1] >> 4 & 1) or data[0] != KIND:
            raise ValueError("a burst's control bytes are cut short, or not a station's")
        _, flags, source, destination, serial, echo, advice, snr = _FIXED.unpack_from(data)
        asks, more, is_open, busy, has_delays = (bool(flags >> place & 1) for place in range(5))
        rest = data[_FIXED.size :]
        delays, rest = ((rest[0], rest[1]), rest[2:]) if has_delays else (None, rest)
        if not any(source):
            raise ValueError("a burst names no source")
        return cls(
            int.from_bytes(source, "big"),
            int.from_bytes(destination, "big"),
            serial,
            echo,
            asks,
            more,
            is_open,
            busy,
            flags >> 5,
            advice,
            _SNR_FLOOR_DB + snr * _SNR_STEP_DB,
            delays,
            Feedback.unpack(rest) if rest else None,
        )
