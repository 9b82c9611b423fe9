"""One message at the receiver, and the jobs that the link hands to a decoder for it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...codec.code import Code, profile_names
from ..events import MessageDecoded
from ..rate.forecast import NeedForecast
from ..rate.requests import TRY_EACH_PACKET, RequestPlanner, Span
from ..wire.packet import Header, HeardRun, PacketReport

#: The profile that a sender turns to when its peer's decoders cannot keep up.
FAST_PROFILE = "fast"


def known_codes(code: Code) -> list[Code]:
    """For a receiver that follows its own code and every profile."""
    return [code, *map(Code.from_profile, profile_names())]


class KnownCodes:
    """The codes that a receiver has, found by a packet's header."""

    def __init__(self, codes: Iterable[Code]) -> None:
        self._codes = {code.fingerprint: code for code in codes}

    def of(self, header: Header) -> Code:
        if header.fingerprint not in self._codes:
            names = ", ".join(code.name for code in self._codes.values())
            profiles = {Code.from_profile(name).fingerprint: name for name in profile_names()}
            theirs = profiles.get(header.fingerprint, f"{header.fingerprint:08x}")
            raise ValueError(f"the sender uses another code ({theirs}) than this end ({names})")
        return self._codes[header.fingerprint].variant(header.variant)


class DecoderSlot:
    """Where whoever runs a message's jobs keeps its decoder, which so ends with the message."""

    __slots__ = "code", "decoder", "is_single_pass"

    def __init__(self, code: Code, is_single_pass: bool = False) -> None:
        self.code, self.is_single_pass = code, is_single_pass
        self.decoder: Any = None


@dataclass(slots=True, eq=False)
class DecodeJob:
    """Give the run to the decoder in `slot`. One slot's jobs must run in order, one at a time."""

    slot: DecoderSlot
    run: HeardRun
    untried: Span = TRY_EACH_PACKET


class DecodeOutcome(NamedTuple):
    """`packets` are those that the decoder took before it had the payload."""

    payload: bytes | None = None
    packets: Sequence[PacketReport] = ()
    refusals: Sequence[str] = ()
    memory_bytes: int = 0


class ReceivedMessage:
    """The account of what has arrived of a message."""

    def __init__(self, code: Code, forecast: NeedForecast) -> None:
        self.code = code
        self.slot = DecoderSlot(code, forecast.is_single_pass)
        self.planner = RequestPlanner(code, forecast)
        self.payload: bytes | None = None
        self.memory_bytes = 0

    @property
    def symbols(self) -> int:
        return round(self.planner.ledger.blocks * self.code.block_symbols)

    def note(self, outcome: DecodeOutcome) -> None:
        if self.payload is None:
            self.planner.note_packets(outcome.packets)
            self.payload, self.memory_bytes = outcome.payload, outcome.memory_bytes
            if self.payload is not None:
                self.planner.note_decoded()

    def as_decoded(self, session: int, number: int) -> MessageDecoded:
        assert self.payload is not None
        ledger = self.planner.ledger
        means = ledger.energy / ledger.blocks, ledger.capacity / ledger.blocks
        return MessageDecoded(session, number, self.payload, ledger.blocks, self.symbols, *means)
