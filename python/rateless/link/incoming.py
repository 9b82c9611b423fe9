"""One message at the receiver."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codec.code import Code
from ..codec.decoder import Decoder
from ..codec.encoder import Encoder
from ..support.signals import power
from .packet import MAX_BLOCKS, Packet
from .request_planner import NeedForecast, RequestPlanner

_MAX_SNR = 1e10


class Layers(NamedTuple):
    """A view into a decoder at work."""

    message: int
    blocks: float
    sinr: NDArray[np.float64]
    required_sinr: float
    decoded: int


class Attempt(NamedTuple):
    """What came of adding a packet. `residual_power` and `layers` are there only if asked for."""

    payload: bytes | None
    residual_power: float | None = None
    layers: Layers | None = None


class IncomingMessage:
    """A decoder and its account of parts. `attempt` may run on a worker thread, one at a time."""

    def __init__(self, code: Code, combiner: str | None, forecast: NeedForecast) -> None:
        self.code = code
        self.planner = RequestPlanner(code, forecast)
        self.payload: bytes | None = None
        self._decoder: Decoder | None = Decoder(code, combiner=combiner)

    def check(self, packet: Packet) -> None:
        header = packet.header
        if header.block >= MAX_BLOCKS:
            raise ValueError(f"block {header.block} is past the limit of {MAX_BLOCKS}")
        if header.offset + len(packet.symbols) > self.code.block_symbols:
            raise ValueError(
                f"{len(packet.symbols)} symbols at offset {header.offset} overrun a block of "
                f"{self.code.block_symbols}"
            )
        if not cmath.isfinite(packet.gain) or abs(packet.gain) > 1e18:
            raise ValueError(f"a packet's gain is {packet.gain}")

    def attempt(self, packet: Packet, noise_var: float, watched: bool) -> Attempt:
        decoder, header = self._decoder, packet.header
        if decoder is None:
            return Attempt(None)
        decoder.add(
            header.block,
            packet.symbols,
            gain=packet.gain,
            noise_var=noise_var,
            offset=header.offset,
            weights=packet.weights,
        )
        payload = decoder.decode()
        layers = None
        if watched:
            sinr, required = decoder.layer_sinr, self.code.required_sinr
            layers = Layers(
                header.message, self.planner.blocks, sinr, required, decoder.layers_decoded
            )
        if payload is None:
            return Attempt(None, None, layers)
        self._decoder = None  # frees its memory while earlier messages hold up delivery
        residual = self._residual_power(packet, payload) if packet.noise_var is None else None
        return Attempt(payload, residual, layers)

    def note(self, packet: Packet, noise_var: float) -> None:
        signal = abs(packet.gain) ** 2
        snr = min(signal / max(noise_var, math.ulp(0)), _MAX_SNR)
        self.planner.note(packet.header.block, packet.header.offset, len(packet.symbols), snr)

    def _residual_power(self, packet: Packet, payload: bytes) -> float:
        block = Encoder(self.code, payload).block(packet.header.block, weights=packet.weights)
        sent = block[packet.header.offset :][: len(packet.symbols)]
        return power(packet.symbols - np.complex64(packet.gain) * sent)
