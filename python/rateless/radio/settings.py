"""What a user says about a radio. It imports nothing heavy, so that mistakes show at once."""

from dataclasses import dataclass
from pathlib import Path

from ..support.errors import LinkError
from .kinds import KINDS, spec_forms

DEFAULT_AIR = "tcp://127.0.0.1:52001"


class RadioError(LinkError):
    """A radio cannot be opened, or cannot do what was asked."""


@dataclass(frozen=True)
class Spec:
    """KIND:ARGS, as given to --radio."""

    kind: str
    args: str

    @classmethod
    def parse(cls, text: str) -> "Spec":
        kind, _, args = text.partition(":")
        if kind not in KINDS or (KINDS[kind].is_recording and not args):
            raise ValueError(f"{text!r} is not {spec_forms()}")
        return cls(kind, args)

    @property
    def is_hardware(self) -> bool:
        return KINDS[self.kind].is_hardware

    @property
    def is_recording(self) -> bool:
        return KINDS[self.kind].is_recording

    @property
    def can_answer(self) -> bool:
        """Whether it can carry both directions of a link."""
        return not self.is_recording

    @property
    def needs_frequency(self) -> bool:
        return self.is_hardware

    @property
    def has_own_time(self) -> bool:
        """Whether its time is the count of its samples, and not the wall clock."""
        return not self.is_hardware

    def __str__(self) -> str:
        return f"{self.kind}:{self.args}"


@dataclass(frozen=True)
class Tuning:
    """One direction of a radio."""

    spec: Spec
    frequency: float | None = None
    #: None is the lowest gain for transmitting, and a safe middle for receiving.
    gain_db: float | None = None
    antenna: str | None = None


@dataclass(frozen=True)
class RadioSettings:
    """A direction that is None is never opened."""

    tx: Tuning | None
    rx: Tuning | None
    sample_rate: float = 1e6
    #: Fill the gaps between bursts with zeros instead of telling the driver about them.
    continuous: bool = False
    #: Where to keep a SigMF recording of all that is received.
    record: Path | None = None
    #: The radio's own rate. None is the link's if the radio can do that, or else a faster one.
    device_rate: float | None = None
    #: Both directions are on one frequency, so the station has to take turns.
    shared_frequency: bool = False
    #: The type of a raw recording's samples, such as "cu8". None infers it.
    raw_format: str | None = None

    def __post_init__(self) -> None:
        for name, tuning in ("tx", self.tx), ("rx", self.rx):
            if tuning and tuning.spec.needs_frequency and tuning.frequency is None:
                raise ValueError(
                    f"--{name}-freq is needed, or --freq: there is no default frequency"
                )
        if self.device_rate and self.device_rate < self.sample_rate:
            raise ValueError("--device-rate cannot be lower than --samp-rate")
        if self.shared_frequency:
            if self.continuous and self.tx and self.rx:
                raise ValueError("--continuous never stops sending, so it cannot share a --freq")
        elif self.tx and self.rx and self.tx.frequency and self.rx.frequency:
            apart = abs(self.tx.frequency - self.rx.frequency)
            if apart < self.sample_rate:
                raise ValueError(
                    f"--tx-freq and --rx-freq are {apart:g} Hz apart, so the radio would hear "
                    f"itself; leave at least the sample rate, {self.sample_rate:g} Hz, "
                    "or take turns with --freq"
                )


def air_endpoint(address: str) -> str:
    """Complete an address: nothing means the default, and a bare port means loopback."""
    if not address:
        return DEFAULT_AIR
    if address.isdigit():
        return f"tcp://127.0.0.1:{address}"
    return address if "://" in address else f"tcp://{address}"
