"""What the receiver tells the sender, and its bytes. docs/formats/link.md is the specification."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from .packet import MAX_WINDOW

VERSION = 1
MAX_BYTES = 255
MAX_REPEATS = 16

_RATE_STEP = 2.0**-12
_SNR_FLOOR_DB = -100.0
_SNR_STEP_DB = 0.05


@dataclass(frozen=True)
class Request:
    """Send `count` more parts of a message: first those in `repeat`, then from `next_part` on.

    A count of 0 says that the message is decoded. `snr` is that of the latest part heard.
    """

    count: int
    next_part: int = 0
    repeat: tuple[int, ...] = ()
    snr: float = 0.0


DECODED = Request(0)


@dataclass(frozen=True)
class Feedback:
    """The receiver's whole state after packet `heard`, so that any one of these replaces the last.

    Every message before `delivered` is acknowledged. A new message should start with enough symbols
    for `rate` bits a symbol. Of the messages from `horizon` on, nothing is said for lack of room.
    """

    session: int
    heard: int
    delivered: int
    rate: float
    requests: dict[int, Request] = field(default_factory=dict)
    horizon: int | None = None

    def pack(self) -> bytes:
        rate = max(1, round(self.rate / _RATE_STEP))
        head = _pack_numbers([VERSION, self.session, self.heard, self.delivered, rate])
        body = b""
        described = MAX_WINDOW
        for message, request in sorted(self.requests.items()):
            entry = _pack_numbers([message - self.delivered, *_request_numbers(request)])
            if len(head) + 1 + len(body) + len(entry) > MAX_BYTES:
                described = message - self.delivered
                break
            body += entry
        return head + _pack_numbers([described]) + body

    @classmethod
    def unpack(cls, data: bytes) -> "Feedback":
        """Parse untrusted bytes, or raise ValueError."""
        if len(data) > MAX_BYTES:
            raise ValueError(f"feedback of {len(data)} bytes is over the limit of {MAX_BYTES}")
        numbers = _unpack_numbers(data)
        if (version := _take(numbers)) != VERSION:
            raise ValueError(f"feedback has format version {version}; this release reads {VERSION}")
        session, heard, delivered, rate, described = (_take(numbers) for _ in range(5))
        if rate == 0:
            raise ValueError("feedback gives a rate of zero")
        requests = {delivered + place: _read_request(numbers) for place in numbers}
        horizon = delivered + described if described < MAX_WINDOW else None
        return cls(session, heard, delivered, rate * _RATE_STEP, requests, horizon)


def _request_numbers(request: Request) -> list[int]:
    if request.count == 0:
        return [0]
    snr_db = 10 * math.log10(request.snr) if request.snr > 0 else _SNR_FLOOR_DB
    snr = max(0, round((min(snr_db, -_SNR_FLOOR_DB) - _SNR_FLOOR_DB) / _SNR_STEP_DB))
    return [request.count, request.next_part, snr, len(request.repeat), *request.repeat]


def _read_request(numbers: Iterator[int]) -> Request:
    if (count := _take(numbers)) == 0:
        return DECODED
    next_part, snr, repeats = (_take(numbers) for _ in range(3))
    snr_db = _SNR_FLOOR_DB + snr * _SNR_STEP_DB
    if repeats > MAX_REPEATS or snr_db > -_SNR_FLOOR_DB:
        raise ValueError(f"feedback asks for {repeats} repeats at {snr_db:.0f} dB: out of range")
    repeat = tuple(_take(numbers) for _ in range(repeats))
    return Request(count, next_part, repeat, 10 ** (snr_db / 10) if snr else 0.0)


def _pack_numbers(numbers: Iterable[int]) -> bytes:
    data = bytearray()
    for number in numbers:
        while number >= 0x80:
            data.append(number & 0x7F | 0x80)
            number >>= 7
        data.append(number)
    return bytes(data)


def _unpack_numbers(data: bytes) -> Iterator[int]:
    number = shift = 0
    for byte in data:
        number |= (byte & 0x7F) << shift
        shift += 7
        if number >= 2**32:
            raise ValueError("feedback holds a number of over 32 bits")
        if byte < 0x80:
            yield number
            number = shift = 0
    if shift:
        raise ValueError("feedback ends inside a number")


def _take(numbers: Iterator[int]) -> int:
    if (number := next(numbers, None)) is None:
        raise ValueError("feedback is cut short")
    return number
