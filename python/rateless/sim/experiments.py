"""What is done with one message of a rateless code."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..code import Code
from ..decoder import Decoder
from ..design import next_row
from ..encoder import Encoder
from ..link.demand import Demand, Forecast
from ..link.packet import Parts
from .channel import Channel
from .tally import Tally

# A message is given up at a tenth of capacity, or here if that is sooner.
MAX_BLOCKS = 4096
_GIVE_UP_EFFICIENCY = 0.1


class Experiment(Protocol):
    """One point of a curve. It is pickled to reach the workers."""

    @property
    def channel(self) -> Channel: ...

    @property
    def message_bits(self) -> int: ...

    @property
    def key(self) -> str:
        """Text that differs between any two experiments whose results may differ."""

    def run(self, rng: np.random.Generator) -> Tally:
        """Send one random message."""


@dataclass(frozen=True)
class Receiver:
    """The decoder's settings. None leaves one at the Decoder's default."""

    combiner: str | None = None
    mode: str | None = None
    iterations: int | None = None
    soft: bool | None = None

    def open(self, code: Code) -> Decoder:
        return Decoder(code, **{k: v for k, v in vars(self).items() if v is not None})


@dataclass(frozen=True)
class _Rateless:
    code: Code
    channel: Channel
    receiver: Receiver = Receiver()

    @property
    def message_bits(self) -> int:
        return 8 * self.code.payload_bytes

    @property
    def key(self) -> str:
        settings = {name: value for name, value in vars(self).items() if name != "code"}
        return f"{self.code.fingerprint} {self.code.efficiency} {settings}"


class _Transfer:
    """One random message on its way through the channel into a decoder."""

    def __init__(self, experiment: _Rateless, rng: np.random.Generator) -> None:
        self.payload = rng.bytes(experiment.code.payload_bytes)
        self.decoder = experiment.receiver.open(experiment.code)
        self.symbols = 0
        self._encoder = Encoder(experiment.code, self.payload)
        self._channel = experiment.channel.open(rng)
        self._block = np.empty(0, np.complex64)
        self._index = 0

    def start_block(self, m: int, weights: NDArray[np.complex64] | None = None) -> float:
        """Draw the channel for block `m`, and return its linear SNR: 0 if the block is lost."""
        self._index, self._weights = m, weights
        self._block = self._encoder.block(m, weights=weights)
        channel = self._channel
        channel.start_packet()
        return 0.0 if channel.lost else abs(channel.gain) ** 2 / channel.noise_var

    def send(self, span: slice) -> None:
        """Send a stretch of the block last started."""
        channel, symbols = self._channel, self._block[span]
        self.symbols += len(symbols)
        if not channel.lost:
            received = channel.apply(symbols)
            self.decoder.add(
                self._index, received, channel.gain, channel.noise_var, span.start, self._weights
            )


@dataclass(frozen=True)
class FixedLength(_Rateless):
    """Send a set number of blocks, which need not be whole, and count the errors."""

    blocks: float = 1.0

    def run(self, rng: np.random.Generator) -> Tally:
        transfer = _Transfer(self, rng)
        length = self.code.block_symbols
        total = max(1, round(self.blocks * length))
        for m in range(math.ceil(total / length)):
            transfer.start_block(m)
            transfer.send(slice(0, total - m * length))
        decoded = transfer.decoder.decode()
        guess = transfer.decoder._guess() if decoded is None else decoded
        errors = (
            int.from_bytes(guess, "big") ^ int.from_bytes(transfer.payload, "big")
        ).bit_count()
        return Tally.of_message(total, errors == 0, errors)


@dataclass(frozen=True)
class UntilDecoded(_Rateless):
    """Send until the message decodes, with an ACK that takes no time.

    `feedback` is what else the receiver says: "ack" for nothing, "repeats" to ask again for lost
    and faded blocks as the link does, or "gains" to report each block's SNR for `next_row`.
    """

    feedback: str = "repeats"

    def run(self, rng: np.random.Generator) -> Tally:
        code, transfer = self.code, _Transfer(self, rng)
        parts = Parts(code)
        demand = Demand(code, Forecast())
        rows: list[NDArray[np.complex64]] = []
        snrs: list[float] = []
        fresh = 0
        for _ in range(self._most_blocks()):
            repeats = demand.request().repeat if self.feedback == "repeats" and any(snrs) else ()
            m = repeats[0] // parts.per_block if repeats else fresh
            fresh = max(fresh, m + 1)
            if self.feedback == "gains":
                rows.append(next_row(code, rows, snrs))
            snrs.append(transfer.start_block(m, rows[-1] if rows else None))
            for part in parts.rest_of_block(m * parts.per_block):
                transfer.send(parts.locate(range(part, part + 1))[1])
                if snrs[-1] and (decoded := transfer.decoder.decode()) is not None:
                    return Tally.of_message(transfer.symbols, decoded == transfer.payload)
            if snrs[-1]:
                demand.note(m, 0, code.block_symbols, snrs[-1])
        return Tally.of_message(transfer.symbols, False)

    def _most_blocks(self) -> int:
        per_block = max(self.channel.capacity() * self.code.block_symbols, 1e-9)
        blocks = math.ceil(self.message_bits / per_block / _GIVE_UP_EFFICIENCY)
        # Above its top SNR a code still needs its opening blocks, however high the capacity.
        return min(max(blocks, 4 * len(self.code.gains), 16), MAX_BLOCKS)
