"""What is done with one message of a rateless code."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..channel.model import Channel
from ..channel.moving import MovingChannel
from ..codec.code import Code
from ..codec.decoder import Decoder
from ..phy.trial import Trial
from .counts import ErrorCounts
from .turns import send_in_turns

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

    def run(self, rng: np.random.Generator) -> ErrorCounts:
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

    def _trial(self, rng: np.random.Generator) -> Trial:
        return Trial(self.receiver.open(self.code), self.channel, rng)


@dataclass(frozen=True)
class FixedLength(_Rateless):
    """Send a set number of blocks, which need not be whole, and count the errors."""

    blocks: float = 1.0

    def run(self, rng: np.random.Generator) -> ErrorCounts:
        trial = self._trial(rng)
        length = self.code.block_symbols
        total = max(1, round(self.blocks * length))
        for m in range(math.ceil(total / length)):
            list(trial.send(m, [slice(0, total - m * length)]))
        decoded = trial.decoder.decode()
        guess = trial.decoder._guess() if decoded is None else decoded
        errors = (int.from_bytes(guess, "big") ^ int.from_bytes(trial.payload, "big")).bit_count()
        return ErrorCounts.of_message(total, errors == 0, errors)


@dataclass(frozen=True)
class UntilDecoded(_Rateless):
    """Send until the message decodes. `feedback` is that of `Trial.until_decoded`.

    On a moving channel, feedback takes time instead.
    """

    feedback: str = "repeats"

    def run(self, rng: np.random.Generator) -> ErrorCounts:
        trial = self._trial(rng)
        if isinstance(self.channel, MovingChannel):
            delivered = send_in_turns(trial, self.channel, rng, self._most_blocks())
            # Charging each symbol its own capacity over the mean leaves the expected total alone,
            # and takes the luck of the fades out of it.
            charged = trial.channel.capacity_bits / self.channel.capacity()
            return ErrorCounts.of_message(math.ceil(charged), delivered)
        delivered = trial.until_decoded(self._most_blocks(), self.feedback)
        return ErrorCounts.of_message(trial.symbols, delivered)

    def _most_blocks(self) -> int:
        per_block = max(self.channel.capacity() * self.code.block_symbols, 1e-9)
        blocks = math.ceil(self.message_bits / per_block / _GIVE_UP_EFFICIENCY)
        # Above its top SNR a code still needs its opening blocks, however high the capacity.
        return min(max(blocks, 4 * len(self.code.gains), 16), MAX_BLOCKS)
