from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _code
from .link.wire.packet import Header, PacketReport

_Symbols = NDArray[np.complex64]

def set_header_class(header: type[Header], /) -> None: ...

class Packet:
    header: Header
    symbols: _Symbols
    gain: complex
    noise_var: float | None
    weights: list[complex] | None
    gains: NDArray[np.float32]
    def __init__(
        self,
        header: Header,
        symbols: _Symbols,
        gain: complex = 1.0,
        noise_var: float | None = None,
        weights: Sequence[complex] | None = None,
        gains: Sequence[float] = (),
    ) -> None: ...

class Run:
    header: Header  # of the first packet
    last_sequence: int
    symbols: int
    advice: int
    has_noise_var: bool
    def __len__(self) -> int: ...
    def packets(self) -> list[Packet]: ...
    def powers(self) -> tuple[float, float]: ...
    def set_noise_var(self, noise_var: float, /) -> None: ...

def gather(packets: Sequence[Packet], /) -> list[Run]: ...
def make_run(
    encoder: _code.Encoder,
    header: Header,
    first_part: int,
    count: int,
    weights: _Symbols | None,
    advice: int,
    /,
) -> Run: ...

class Decoding:
    payload: bytes | None
    used: list[PacketReport]
    refusals: list[str]

class RunDecoder:
    def __init__(
        self, code: _code.Code, combining: _code.Combining | None, single_pass: bool, /
    ) -> None: ...
    def feed(self, run: Run, untried: tuple[float, float], /) -> Decoding: ...
    def layer_sinr(self) -> NDArray[np.float64]: ...
    def layers_decoded(self) -> int: ...
    def memory_bytes(self) -> int: ...

class PartLedger:
    blocks: float
    capacity: float
    energy: float
    next_part: int
    latest_snr: float
    def __init__(self, code: _code.Code, /) -> None: ...
    def note(self, packets: Sequence[PacketReport], /) -> None: ...
    def repeats(self, opening: int, faded: float, most: int, /) -> list[tuple[int, int]]: ...

class BurstForm:
    header_rate: int
    opening_samples: int
    samples: int

class BurstPlan:
    def add(self, code: _code.Code, header: Header, first_part: int, parts: int, /) -> None: ...
    def room(self) -> int: ...
    def form(self, control_bytes: int, advice: int, /) -> BurstForm: ...

class PacketWriter:
    def queue(self, run: Run, /) -> None: ...
    def wants_more(self, room: int, /) -> bool: ...
    def mark_last(self) -> None: ...
    def pending(self) -> int: ...
    def write(self, block: Any, out: _Symbols, /) -> int: ...

class PacketReader:
    def read(self, block: Any, symbols: _Symbols, skip: int, /) -> tuple[list[Run], list[str]]: ...

class TagRelay:
    def scan(self, block: Any, count: int, /) -> list[list[int]]: ...
    def copy(self, block: Any, position: int, to: int, /) -> None: ...
    def relabel(
        self, block: Any, position: int, to: int, gain: complex, noise_var: float, /
    ) -> None: ...

class BurstWriter:
    def __init__(self, link_id: int, /) -> None: ...
    def add(self, run: Run, /) -> Run | None: ...
    def take(self, control: bytes, advice: int, /) -> _Symbols: ...

class HeardBurst:
    control: bytes | None
    snr_db: float
    carrier_offset: float
    advice: int
    status: dict[str, Any]  # the `burst` event, as burst_demodulator publishes it
    def take_runs(self) -> list[Run]: ...

class BurstReader:
    def __init__(self, link_id: int, own_station: int, workers: int = 0) -> None: ...
    def in_burst(self) -> bool: ...
    def expect_strong_bursts(self, samples: int, /) -> None: ...
    def push(self, samples: _Symbols, /) -> list[HeardBurst | dict[str, Any]]: ...

class SampleInput:
    """A block that calls its owner's `on_start()`, `on_report(events, samples)`, `on_stop()` and
    `on_failure(reason)`, none of which may raise. It ends when `on_report` returns False."""

    def __init__(self, reader: BurstReader, tick: int, owner: object, /) -> None: ...
