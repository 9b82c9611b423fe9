"""How much more of a message the receiver asks for, and which parts.

Asking for too little costs a round trip, and too much costs air time. So the first request aims
just short of what the best recent message needed, and small steps follow.
"""

import math
from collections import deque
from typing import NamedTuple

from ..codec.code import Code
from .feedback import MAX_REPEATS, Request
from .packet import MAX_BLOCKS, Parts

_UNTRIED_EFFICIENCY = 0.9  # a little above the base code's, so a first guess never overshoots
_AMBITION = 1.02  # aiming above the best so far is the only way to find out that less will do
_MIN_SNR = 1e-6
_HOPELESS = 3.0  # the shortest codewords need up to twice their size in capacity

# Past these parts a lost one matters no more than a new one.
_REPEATABLE_PARTS = 256
# The blocks of the first codeword lengths carry the power ladder that later ones build on.
_OPENING_CODEWORDS = 3
# An opening block is faded below this share of the mean SNR, unless it still has this SNR itself.
_FADED_SHARE = 0.1
_USEFUL_SNR = 14.0


class _ChannelStatistics(NamedTuple):
    """The channel's mean SNR, and the mean and deviation of its capacity in bits a symbol."""

    snr: float
    capacity: float
    deviation: float


class NeedForecast:
    """What the receiver has learnt from recent packets and messages."""

    def __init__(self) -> None:
        self._snrs: deque[float] = deque(maxlen=32)
        self._capacities: deque[float] = deque(maxlen=32)
        self._decoded: deque[tuple[Code, float, float]] = deque(maxlen=12)
        self._cached: _ChannelStatistics | None = None

    def note_packet(self, snr: float) -> None:
        self._snrs.append(max(snr, _MIN_SNR))
        self._capacities.append(math.log2(1 + self._snrs[-1]))
        self._cached = None

    def note_decoded(self, code: Code, usable_bits: float) -> None:
        """A message decoded from blocks whose symbols could carry `usable_bits` each, in sum."""
        efficiency = _message_bits(code) / max(usable_bits, _message_bits(code))
        self._decoded.append((code, self._statistics().capacity, efficiency))

    def rate(self, code: Code) -> float:
        """The bits a symbol at which a new message should start."""
        blocks = self.cautious(self.blocks_missing(code, 0.0, 0.0))
        return _message_bits(code) / max(blocks, code.folds)

    def blocks_missing(self, code: Code, capacity: float, energy: float) -> float:
        """Blocks still due, given the sums of log2(1 + SNR) and of SNR over those at hand."""
        channel = self._statistics()
        needed = _message_bits(code) / self._efficiency(code)
        columns = code.layers * code.folds
        needed_energy = columns * (2 ** min(needed / columns, 20) - 1)
        return max((needed - capacity) / channel.capacity, (needed_energy - energy) / channel.snr)

    def cautious(self, blocks: float) -> float:
        """Fewer blocks by one deviation of their total capacity: a fade may turn out well."""
        channel = self._statistics()
        return blocks - math.sqrt(max(blocks, 0)) * channel.deviation / channel.capacity

    @property
    def mean_snr(self) -> float:
        return sum(self._snrs) / len(self._snrs)

    def _efficiency(self, code: Code) -> float:
        capacity = self._statistics().capacity
        alike = [e for c, then, e in self._decoded if c is code and 0.8 < then / capacity < 1.25]
        return max(alike) * _AMBITION if alike else _UNTRIED_EFFICIENCY

    def _statistics(self) -> _ChannelStatistics:
        if self._cached is None:
            capacities = list(self._capacities)
            capacity = _hopeful_mean(capacities)
            mean = sum(capacities) / len(capacities)
            deviation = math.sqrt(sum((c - mean) ** 2 for c in capacities) / len(capacities))
            self._cached = _ChannelStatistics(_hopeful_mean(list(self._snrs)), capacity, deviation)
        return self._cached


class RequestPlanner:
    """Keeps account of one message's parts, and says which the receiver wants next."""

    def __init__(self, code: Code, forecast: NeedForecast) -> None:
        self._code = code
        self._forecast = forecast
        self._parts = Parts(code)
        self._part_snrs: list[float] = []  # summed over repeats; 0 where none has arrived
        self._next_part = 0
        self._latest_snr = 0.0
        self._capacity = self._energy = 0.0
        self.blocks = 0.0

    def note(self, block: int, offset: int, length: int, snr: float) -> None:
        """`length` symbols of a block have arrived at this linear SNR."""
        share = length / self._code.block_symbols
        self.blocks += share
        self._capacity += share * math.log2(1 + snr)
        self._energy += share * snr
        self._forecast.note_packet(snr)

        parts = self._parts.covering(block, offset, length)
        if parts.stop >= self._next_part:
            self._next_part, self._latest_snr = parts.stop, snr
        tracked = min(parts.stop, _REPEATABLE_PARTS)
        self._part_snrs += [0.0] * (tracked - len(self._part_snrs))
        for part in range(parts.start, tracked):
            self._part_snrs[part] += max(snr, _MIN_SNR)

    def note_decoded(self) -> None:
        self._forecast.note_decoded(self._code, self._usable_bits())

    @property
    def hopeless(self) -> bool:
        """So far past its need that a packet must have been worse than it claimed to be."""
        enough_blocks = self.blocks >= 2 * self._code.layers * self._code.folds
        return enough_blocks and self._usable_bits() > _HOPELESS * _message_bits(self._code)

    @property
    def mean_snr(self) -> float:
        return self._energy / self.blocks

    @property
    def mean_capacity(self) -> float:
        return self._capacity / self.blocks

    def request(self) -> Request:
        missing = self._forecast.blocks_missing(self._code, self._capacity, self._energy)
        # Steps grow with the message, and with how far it has overrun the forecast.
        blocks = max(self._forecast.cautious(missing), self.blocks / 100, -missing / 4)
        count = max(1, int(min(blocks, MAX_BLOCKS) * self._parts.per_block))
        return Request(count, self._next_part, self._repeats(), self._latest_snr)

    def _usable_bits(self) -> float:
        """The paper's layering bound: once blocks outnumber columns, only their energy adds up."""
        columns = self._code.layers * self._code.folds
        return min(self._capacity, columns * math.log2(1 + self._energy / columns))

    def _repeats(self) -> tuple[int, ...]:
        opening = _OPENING_CODEWORDS * self._code.folds * self._parts.per_block
        faded = min(_FADED_SHARE * min(self._forecast.mean_snr, self.mean_snr), _USEFUL_SNR)
        wanted = (
            part
            for part, snr in enumerate(self._part_snrs)
            if snr == 0 or (snr < faded and part < opening)
        )
        return tuple(wanted)[:MAX_REPEATS]


def _message_bits(code: Code) -> float:
    """A message's size, as bits for each symbol of one block."""
    return code.layers * code.info_bits / code.block_symbols


def _hopeful_mean(values: list[float]) -> float:
    """The mean, or that of the newest few if higher: a rise in SNR must be followed at once."""
    newest = values[-4:]
    return max(sum(values) / len(values), sum(newest) / len(newest))
