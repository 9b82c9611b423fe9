"""What a burst between stations says besides its packets. docs/formats/station.md specifies it."""

import enum
import struct
from typing import NamedTuple

from .feedback import MAX_BYTES, Feedback

#: The first byte. Plain feedback starts with 1 or 2, and the stations of release 0.2.0 with 3.
KIND, FIRST_STATION_KIND = 4, 3
ANYONE = 0
#: In place of a delay: the turn was no answer, or none was heard.
NO_DELAY = 255
SERIALS, MISSED_COUNTS = 2**16, 2**6

_FIXED = struct.Struct("!B3s3sHHB3s")
_SNR_FLOOR_DB, _SNR_STEP_DB = -20.0, 0.25
_MAX_RETRIES = 7
_LOAD_EXTENSION, _FULL_SHARE = 4, 255
_CARGO = {0: "nothing", 1: "file", 2: "stream", 3: "ip", 15: "anything"}
_CARGO_CODES = {name: code for code, name in _CARGO.items()}
_UNKNOWN_CARGO = "something else"


class UnknownFormatError(ValueError):
    """These are a station's control bytes, but of another release."""


class Role(enum.IntEnum):
    PEER = 0
    CALL = 1  # the source looks for a peer
    ACCEPT = 2  # it has no pairing with the destination, and offers one
    REFUSE = 3


class Intent(enum.IntEnum):
    QUIET = 0  # the source expects nothing more to send
    OPEN = 1  # it may yet be given something
    DONE = 2  # it is closing, and all that it sent is acknowledged


class Step(enum.IntEnum):
    """The ladder, from the most efficient step to the quickest to decode."""

    OWN_CODE = 0
    SINGLE_PASS = 1  # the profile `fast`, sent whole and tried once by the fast turbo decoder
    SURPLUS = 2  # the same, with more than that needs, which saves iterations


class Load(NamedTuple):
    """What the source's computer can take."""

    step: Step = Step.OWN_CODE
    air_share: float = 1.0  # of the time, for which the destination may send data

    def pack(self) -> bytes:
        return bytes([self.step, min(max(round(self.air_share * _FULL_SHARE), 1), _FULL_SHARE)])

    @classmethod
    def unpack(cls, data: bytes) -> "Load":
        """A later release may add bytes, and steps past the last of ours."""
        (step, share), _ = _split(data, 2)
        return cls(Step(min(step, Step.SURPLUS)), max(share, 1) / _FULL_SHARE)


class Service(NamedTuple):
    """What a station's program sends, and what it wants: one of the names in `_CARGO`."""

    gives: str = "anything"
    takes: str = "anything"

    def suits(self, other: "Service") -> bool:
        ways = (self.gives, other.takes), (other.gives, self.takes)
        return all(
            given in ("nothing", taken) or "anything" in (given, taken) for given, taken in ways
        )


class Control(NamedTuple):
    source: int
    destination: int = ANYONE
    role: Role = Role.PEER
    serial: int = 0  # counts the source's bursts
    echo: int = 0  # the serial of the destination's burst that this answers
    asks: bool = False  # for an answer; on one frequency, the turn is the destination's
    more: bool = False  # the source keeps the turn
    prompt: bool = False  # no earlier burst had this echo, so it times a round trip
    paused: bool = False  # the source's program is holding the link back
    intent: Intent = Intent.QUIET
    retries: int = 0
    missed: int = 0  # counts the destination's bursts that never came
    advice: int = 0  # for the destination's modulator
    snr_db: float = 0.0  # at which the destination is heard
    service: Service = Service()  # left out between peers
    delays: tuple[int, int] | None = None  # on one frequency; see Guard
    feedback: Feedback | None = None
    load: Load = Load()

    def pack(self) -> bytes:
        is_extended = self.load != Load()
        flags = (
            self.role << 22
            | self.asks << 21
            | self.more << 20
            | self.prompt << 19
            | self.paused << 18
            | self.intent << 16
            | (self.delays is not None) << 15
            | is_extended << 14
            | min(self.retries, _MAX_RETRIES) << 11
            | self.missed << 5
            | self.advice
        )
        ids = self.source.to_bytes(3, "big"), self.destination.to_bytes(3, "big")
        snr = round(min(max((self.snr_db - _SNR_FLOOR_DB) / _SNR_STEP_DB, 0), 255))
        data = _FIXED.pack(KIND, *ids, self.serial, self.echo, snr, flags.to_bytes(3, "big"))
        if self.role != Role.PEER:
            data += bytes(
                [_CARGO_CODES[self.service.gives] << 4 | _CARGO_CODES[self.service.takes]]
            )
        data += bytes(self.delays or ())
        if is_extended:
            load = self.load.pack()
            data += bytes([_LOAD_EXTENSION, len(load), *load, 0])
        return data + (self.feedback.pack(MAX_BYTES - len(data)) if self.feedback else b"")

    @classmethod
    def unpack(cls, data: bytes) -> "Control":
        """Parse untrusted bytes, or raise ValueError."""
        if data[:1] != bytes([KIND]):
            raise UnknownFormatError("a burst's control bytes are of another release")
        fixed, rest = _split(data, _FIXED.size)
        _, source, destination, serial, echo, snr, flag_bytes = _FIXED.unpack(fixed)
        if not any(source):
            raise ValueError("a burst names no source")
        flags = int.from_bytes(flag_bytes, "big")
        role, service, delays = Role(flags >> 22), Service(), None
        if role != Role.PEER:
            (byte,), rest = _split(rest, 1)
            service = Service(*(_CARGO.get(code, _UNKNOWN_CARGO) for code in divmod(byte, 16)))
        if flags >> 15 & 1:
            (own, heard), rest = _split(rest, 2)
            delays = own, heard
        extensions, rest = _read_extensions(rest) if flags >> 14 & 1 else ({}, rest)
        load = extensions.get(_LOAD_EXTENSION)
        return cls(
            source=int.from_bytes(source, "big"),
            destination=int.from_bytes(destination, "big"),
            role=role,
            serial=serial,
            echo=echo,
            asks=bool(flags >> 21 & 1),
            more=bool(flags >> 20 & 1),
            prompt=bool(flags >> 19 & 1),
            paused=bool(flags >> 18 & 1),
            intent=Intent(flags >> 16 & 3),
            retries=flags >> 11 & 7,
            missed=flags >> 5 & 63,
            advice=flags & 31,
            snr_db=_SNR_FLOOR_DB + snr * _SNR_STEP_DB,
            service=service,
            delays=delays,
            feedback=Feedback.unpack(rest) if rest else None,
            load=Load() if load is None else Load.unpack(load),
        )


def is_from_station(control: bytes | None) -> bool:
    return bool(control and control[0] >= FIRST_STATION_KIND)


def _split(data: bytes, count: int) -> tuple[bytes, bytes]:
    if len(data) < count:
        raise ValueError("a burst's control bytes are cut short")
    return data[:count], data[count:]


def _read_extensions(data: bytes) -> tuple[dict[int, bytes], bytes]:
    """And what follows them. An odd type changes the burst's meaning, so it is refused."""
    extensions: dict[int, bytes] = {}
    while True:
        (kind,), data = _split(data, 1)
        if kind == 0:
            return extensions, data
        if kind % 2:
            raise UnknownFormatError(f"a burst needs extension {kind}, which this release lacks")
        (length,), data = _split(data, 1)
        extensions[kind], data = _split(data, length)
