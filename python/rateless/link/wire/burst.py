"""Bursts as the connection sees them: descriptions, which the modem turns to and from samples."""

from collections.abc import Sequence
from typing import NamedTuple

from ..._link import BurstForm
from .packet import HeardRun, PlannedRun

#: The advice that asks for the most robust form of burst.
SAFE_FORM = 0
_HEADER_RATE_BITS = 3


def with_safe_opening(advice: int) -> int:
    """The same form of payload, after the long preamble and the slowest header."""
    return advice & ~_HEADER_RATE_BITS


class OutgoingBurst(NamedTuple):
    control: bytes
    runs: Sequence[PlannedRun]
    advice: int
    form: BurstForm
    starts_at: float


class IncomingBurst(NamedTuple):
    """`advice` is the demodulator's, for the sender of this burst."""

    control: bytes | None
    runs: Sequence[HeardRun]
    snr_db: float
    advice: int
