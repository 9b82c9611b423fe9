"""What the receiver tells the sender, and its bytes. docs/formats/link.md is the specification."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .numbers import pack_numbers, unpack_numbers
from .packet import MAX_WINDOW

VERSION = 2
MAX_BYTES = 255
MAX_REPEATS = 16

_RATE_STEP = 2.0**-12
_SNR_FLOOR_DB = -100.0
_SNR_STEP_DB = 0.05


class Request(NamedTuple):
    """Send `count` more parts of a message: first those in `repeat`, then from `next_part` on.

    A count of 0 says that the message is decoded. `snr` is that of the latest part heard.
    With `surplus` parts more, the message is likely to need no further round trip.
    """

    count: int  # type: ignore[assignment]
    next_part: int = 0
    repeat: tuple[range, ...] = ()
    snr: float = 0.0
    surplus: int = 0


DECODED = Request(0)


class Feedback(NamedTuple):
    """The receiver's whole state after packet `heard`, so that any one of these replaces the last.

    Every message before `delivered` is acknowledged, and `proof` is of the last of them. A new
    message that counts on a capacity of `rate` falls just short, and at `sure_rate` it decodes.
    Of the messages from `horizon` on nothing is said, and nothing is wanted.
    """

    session: int
    heard: int
    delivered: int
    rate: float
    sure_rate: float
    requests: dict[int, Request]
    horizon: int | None = None
    proof: int | None = 0  # None in version 1
    advice: int = 0

    def pack(self, room: int = MAX_BYTES) -> bytes:
        rates = (max(1, round(rate / _RATE_STEP)) for rate in (self.rate, self.sure_rate))
        head = pack_numbers(
            [
                VERSION,
                self.session,
                self.heard,
                self.delivered,
                *rates,
                self.proof or 0,
                self.advice,
            ]
        )
        body = b""
        described = MAX_WINDOW if self.horizon is None else self.horizon - self.delivered
        for message, request in sorted(self.requests.items()):
            place = message - self.delivered
            entry = pack_numbers([place, *_request_numbers(request)])
            if place >= described or len(head) + 1 + len(body) + len(entry) > room:
                described = min(described, place)
                break
            body += entry
        return head + pack_numbers([min(described, MAX_WINDOW)]) + body

    @classmethod
    def unpack(cls, data: bytes) -> "Feedback":
        """Parse untrusted bytes, or raise ValueError."""
        if len(data) > MAX_BYTES:
            raise ValueError(f"feedback of {len(data)} bytes is over the limit of {MAX_BYTES}")
        numbers = unpack_numbers(data)
        if (version := _take(numbers)) not in (1, VERSION):
            raise ValueError(
                f"feedback has format version {version}; this release reads 1 and 2, "
                "and higher numbers are a transceiver's, which only talks to another transceiver"
            )
        session, heard, delivered, rate = (_take(numbers) for _ in range(4))
        sure_rate, proof, advice = rate, None, 0
        if version > 1:
            sure_rate, proof, advice = (_take(numbers) for _ in range(3))
        described = _take(numbers)
        if not (rate and sure_rate and advice < 2**16):
            raise ValueError("feedback gives a rate of zero, or advice of over 16 bits")
        requests = {}
        for place in numbers:
            if place >= min(described, MAX_WINDOW):
                raise ValueError("feedback describes a message outside its window")
            requests[delivered + place] = _read_request(numbers, version)
        horizon = delivered + described if described < MAX_WINDOW else None
        rates = rate * _RATE_STEP, sure_rate * _RATE_STEP
        return cls(session, heard, delivered, *rates, requests, horizon, proof, advice)


def _request_numbers(request: Request) -> list[int]:
    if request.count == 0:
        return [0]
    snr_db = 10 * math.log10(request.snr) if request.snr > 0 else _SNR_FLOOR_DB
    snr = max(0, round((min(snr_db, -_SNR_FLOOR_DB) - _SNR_FLOOR_DB) / _SNR_STEP_DB))
    count, next_part, repeat, _, surplus = request
    spans = (number for span in repeat for number in (span.start, len(span) - 1))
    return [count, surplus, next_part, snr, len(repeat), *spans]


def _read_request(numbers: Iterator[int], version: int) -> Request:
    if (count := _take(numbers)) == 0:
        return DECODED
    surplus = _take(numbers) if version > 1 else 0
    next_part, snr, repeats = _take(numbers), _take(numbers), _take(numbers)
    snr_db = _SNR_FLOOR_DB + snr * _SNR_STEP_DB
    if repeats > MAX_REPEATS or snr_db > -_SNR_FLOOR_DB:
        raise ValueError(f"feedback asks for {repeats} repeats at {snr_db:.0f} dB: out of range")
    repeat = tuple(_read_span(numbers, version) for _ in range(repeats))
    return Request(count, next_part, repeat, 10 ** (snr_db / 10) if snr else 0.0, surplus)


def _read_span(numbers: Iterator[int], version: int) -> range:
    first = _take(numbers)
    return range(first, first + 1 + (_take(numbers) if version > 1 else 0))


def _take(numbers: Iterator[int]) -> int:
    if (number := next(numbers, None)) is None:
        raise ValueError("feedback is cut short")
    return number
