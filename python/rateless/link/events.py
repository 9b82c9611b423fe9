"""All that the link reports. The blocks publish each `Status` as a dictionary."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

from .wire.control import Load, Service, Step


class Event:
    __slots__ = ()


@dataclass(frozen=True, slots=True)
class PduReceived(Event):
    """It is `one_way` if its sender is no station, and so cannot be answered."""

    data: bytes
    session: int
    one_way: bool


@dataclass(frozen=True, slots=True)
class MessageDecoded(Event):
    """A message in its turn, with the blocks that it took and their mean SNR and capacity."""

    session: int
    message: int
    payload: bytes
    blocks: float
    symbols: int
    snr: float
    capacity: float


@dataclass(frozen=True, slots=True)
class MessageSpoilt(Event):
    """It had far more than it needs and did not decode, so it starts over."""

    message: int


@dataclass(frozen=True, slots=True)
class Malformed(Event):
    """Something that was heard could not be used."""

    reason: str


@dataclass(frozen=True, slots=True)
class Stalled(Event):
    """The time that was given to `expect_progress` has passed."""


@dataclass(frozen=True, slots=True)
class Closed(Event):
    """After `close`, neither end needs anything more of the other."""


@dataclass(frozen=True, slots=True)
class Status(Event):
    """An event for the user. docs/blocks.md lists them by `name`."""

    name: ClassVar[str]

    def as_dict(self) -> dict[str, Any]:
        return {"event": self.name} | self._fields()

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _counts(pdus: tuple[bytes, ...]) -> dict[str, int]:
    return {"pdus": len(pdus), "bytes": sum(map(len, pdus))}


@dataclass(frozen=True, slots=True)
class Delivered(Status):
    """The peer has a message of this size, which completes these PDUs."""

    name = "delivered"
    pdus: tuple[bytes, ...]
    payload_bytes: int
    symbols: int

    def _fields(self) -> dict[str, Any]:
        return _counts(self.pdus) | {"payload_bytes": self.payload_bytes, "symbols": self.symbols}


@dataclass(frozen=True, slots=True)
class Dropped(Status):
    """These were given up. If one is `essential`, nothing after it should be delivered."""

    name = "dropped"
    pdus: tuple[bytes, ...]
    reason: str
    essential: bool = False

    def _fields(self) -> dict[str, Any]:
        return _counts(self.pdus) | {"reason": self.reason}


@dataclass(frozen=True, slots=True)
class MessageEnded(Status):
    """A bare sender's message, which is one PDU, was "acknowledged", "sent" one-way, "gave_up" or
    "refused". Only the last two have a `reason`."""

    message: int
    payload_bytes: int
    symbols: int
    result: str
    reason: str = ""

    def as_dict(self) -> dict[str, Any]:
        name = Dropped.name if self.reason else Delivered.name
        return {"event": name, "pdus": 1, "bytes": self.payload_bytes} | self._fields()


@dataclass(frozen=True, slots=True)
class Gap(Status):
    """The sender gave up on these messages."""

    name = "gap"
    messages: range

    def _fields(self) -> dict[str, Any]:
        return {"messages": len(self.messages)}


@dataclass(frozen=True, slots=True)
class NewPeer(Status):
    name = "new_peer"
    station: int


@dataclass(frozen=True, slots=True)
class Refusal(Status):
    """That station has another peer."""

    name = "refusal"
    station: int


@dataclass(frozen=True, slots=True)
class Mismatch(Status):
    """One of the two stations does not take what the other gives, so they do not pair."""

    name = "mismatch"
    station: int
    service: Service

    def _fields(self) -> dict[str, Any]:
        return {"station": self.station} | self.service._asdict()


@dataclass(frozen=True, slots=True)
class OtherPair(Status):
    """That station is talking to a third."""

    name = "others"
    station: int


@dataclass(frozen=True, slots=True)
class OtherDuplex(Status):
    """Only one of the two stations takes turns."""

    name = "other_duplex"


@dataclass(frozen=True, slots=True)
class OtherRelease(Status):
    """A station whose control bytes are of this kind, or need more than this release knows."""

    name = "other_release"
    kind: int


@dataclass(frozen=True, slots=True)
class ComputerLimit(Status):
    """The computer at "this" `end` or at the "peer" sets the rate, or has ceased to.

    The `remedy` is "none", "single_pass", "surplus" or "gaps". A receiver that cannot answer has
    none of these, and says "behind".
    """

    name = "computer_limit"
    end: str
    remedy: str


def remedy_for(load: Load) -> str:
    if load.air_share < 1:
        return "gaps"
    return "none" if load.step == Step.OWN_CODE else load.step.name.lower()


@dataclass(frozen=True, slots=True)
class BareSender(Status):
    """A sender that is no station waits for feedback, which a station never gives it."""

    name = "bare_sender"
    session: int


@dataclass(frozen=True, slots=True)
class ModemStatus(Status):
    """As `burst_demodulator` publishes it."""

    status: dict[str, Any]

    def as_dict(self) -> dict[str, Any]:
        return self.status
