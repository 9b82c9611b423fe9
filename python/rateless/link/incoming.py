"""One message at the receiver."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._code import Combining
from .._link import RunDecoder
from ..codec.code import Code, native, profile_names
from ..codec.encoder import Encoder
from ..support.signals import power
from .need_forecast import NeedForecast
from .packet import Header, Run
from .request_planner import RequestPlanner, Span

NONE_UNTRIED: Span = 0.0, 0.0
ALL_UNTRIED: Span = 0.0, math.inf


class Delivery(NamedTuple):
    """A decoded message, with the blocks it took and their mean SNR and capacity."""

    session: int
    message: int
    payload: bytes
    blocks: float
    symbols: int
    snr: float
    capacity: float


class Layers(NamedTuple):
    """A view into a decoder at work."""

    message: int
    blocks: float
    sinr: NDArray[np.float64]
    required_sinr: float
    decoded: int


class Attempt(NamedTuple):
    """What came of a run. `residual_power` and `layers` are there only if asked for."""

    payload: bytes | None = None
    used: int = 0  # packets
    refusals: tuple[str, ...] = ()
    memory_bytes: int = 0
    residual_power: float | None = None
    layers: Layers | None = None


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


class IncomingMessage:
    """A decoder and its account of parts. `attempt` may run on a worker thread, one at a time."""

    def __init__(self, code: Code, forecast: NeedForecast, combiner: str | None = None) -> None:
        self.code = code
        self.planner = RequestPlanner(code, forecast)
        self.payload: bytes | None = None
        self.memory_bytes = 0
        combining = None if combiner is None else Combining.__members__[combiner]
        self._decoder: RunDecoder | None = RunDecoder(native(code), combining)

    def attempt(
        self,
        run: Run,
        untried: Span = NONE_UNTRIED,
        *,
        watched: bool = False,
        calibrating: bool = False,
    ) -> Attempt:
        """It tries to decode after each packet, but within `untried` only after the last."""
        if (decoder := self._decoder) is None:
            return Attempt()
        decoding, layers, residual = decoder.feed(run, untried), None, None
        payload = decoding.payload
        if watched:
            share = run.symbols / self.code.block_symbols * decoding.used / len(run)
            place = run.header.message, self.planner.ledger.blocks + share
            sinrs = decoder.layer_sinr(), self.code.required_sinr
            layers = Layers(*place, *sinrs, decoder.layers_decoded())
        if payload is not None:
            self._decoder = None  # frees its memory while earlier messages hold up delivery
            residual = self._residual_power(run, payload) if calibrating else None
        memory = decoder.memory_bytes() if payload is None else len(payload)
        return Attempt(payload, decoding.used, tuple(decoding.refusals), memory, residual, layers)

    def note(self, run: Run, attempt: Attempt) -> None:
        """Take account of an attempt, on the thread that makes requests."""
        if self.payload is None:
            self.planner.note_run(run, attempt.used)
            self.payload, self.memory_bytes = attempt.payload, attempt.memory_bytes
            if self.payload is not None:
                self.planner.note_decoded()

    def delivery(self, session: int, number: int) -> Delivery:
        assert self.payload is not None
        ledger = self.planner.ledger
        symbols = round(ledger.blocks * self.code.block_symbols)
        means = ledger.energy / ledger.blocks, ledger.capacity / ledger.blocks
        return Delivery(session, number, self.payload, ledger.blocks, symbols, *means)

    def _residual_power(self, run: Run, payload: bytes) -> float:
        packet = run.packets()[0]
        block = Encoder(self.code, payload).block(packet.header.block, weights=packet.weights)
        sent = block[packet.header.offset :][: len(packet.symbols)]
        return power(packet.symbols - np.complex64(packet.gain) * sent)
