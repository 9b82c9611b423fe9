"""What the next message will need, going by recent packets and messages."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ..codec.code import Code
from .packet import threshold_bits

# A message's need is the capacity that it took, over `threshold_bits`.
_UNTRIED_LEAST_NEED = 0.9
_UNTRIED_MOST_NEED = 1.12
_AMBITION = 1.02  # aiming below the best so far is the only way to find out that less will do
_CAUTION = 1.03
_MIN_SNR = 1e-6


class _ChannelStatistics(NamedTuple):
    """Mean SNRs and capacities (in bits a symbol), high and low, and the capacity's deviation."""

    snr: float
    capacity: float
    low_snr: float
    low_capacity: float
    deviation: float


class NeedForecast:
    def __init__(self) -> None:
        self._snrs: deque[float] = deque(maxlen=32)
        self._capacities: deque[float] = deque(maxlen=32)
        self._decoded: deque[tuple[Code, float, float]] = deque(maxlen=12)
        self._cached: _ChannelStatistics | None = None
        self._needs: dict[Code, tuple[float, float]] = {}

    def note_packets(self, snrs: Sequence[float], capacities: Sequence[float]) -> None:
        self._snrs += snrs
        self._capacities += capacities
        self._cached = None
        self._needs.clear()

    def note_decoded(self, code: Code, usable_bits: float) -> None:
        """A message decoded from blocks whose symbols could carry `usable_bits` each, in sum."""
        least = code.layers * code.info_bits / code.block_symbols  # nothing beats capacity
        need = max(usable_bits, least) / threshold_bits(code)
        self._decoded.append((code, self._statistics().capacity, need))
        self._needs.clear()

    def rates(self, code: Code) -> tuple[float, float]:
        """The capacity to count on for a new message: to fall just short, and to be sure."""
        fewest, enough = self.blocks_missing(code, 0.0, 0.0)
        bits = threshold_bits(code)
        return bits / max(self.cautious(fewest), code.folds), bits / max(enough, code.folds)

    def blocks_missing(self, code: Code, capacity: float, energy: float) -> tuple[float, float]:
        """The fewest and the most blocks that are likely to be due, given the sums of
        log2(1 + SNR) and of SNR over those at hand."""
        channel, columns = self._statistics(), code.usable_columns

        def missing(bits: float, block_capacity: float, block_snr: float) -> float:
            # Once blocks outnumber columns only their energy adds up: the paper's layering bound.
            needed_energy = columns * (2 ** min(bits / columns, 20) - 1)
            return max((bits - capacity) / block_capacity, (needed_energy - energy) / block_snr)

        least, most = self._needed_bits(code)
        enough = missing(most, channel.low_capacity, channel.low_snr)
        return missing(least, channel.capacity, channel.snr), 2 * enough - self.cautious(enough)

    def cautious(self, blocks: float) -> float:
        """Fewer blocks by one deviation of their total capacity: a fade may turn out well."""
        channel = self._statistics()
        return blocks - math.sqrt(max(blocks, 0)) * channel.deviation / channel.capacity

    @property
    def mean_snr(self) -> float:
        return sum(self._snrs) / max(len(self._snrs), 1)

    def _needed_bits(self, code: Code) -> tuple[float, float]:
        if code not in self._needs:
            capacity = self._statistics().capacity
            alike = [(c, need) for c, then, need in self._decoded if 0.8 < then / capacity < 1.25]
            own = [need for c, need in alike if c is code]
            least = min(own) / _AMBITION if own else _UNTRIED_LEAST_NEED
            needs = sorted(own if len(own) >= 4 else [_UNTRIED_MOST_NEED, *(n for _, n in alike)])
            most = needs[-1 - len(needs) // 10] * _CAUTION  # one unlucky message is no guide
            self._needs[code] = least * threshold_bits(code), most * threshold_bits(code)
        return self._needs[code]

    def _statistics(self) -> _ChannelStatistics:
        if self._cached is None:
            capacities = list(self._capacities) or [0.0]
            low_snr, snr = _means(list(self._snrs) or [0.0])
            low_capacity, capacity = _means(capacities)
            mean = sum(capacities) / len(capacities)
            deviation = math.dist(capacities, [mean] * len(capacities)) / math.sqrt(len(capacities))
            self._cached = _ChannelStatistics(snr, capacity, low_snr, low_capacity, deviation)
        return self._cached


def _means(values: list[float]) -> list[float]:
    """That of all and that of the newest few, lower first: a change must be followed at once."""
    newest = values[-4:]
    return sorted(max(sum(some) / len(some), _MIN_SNR) for some in (values, newest))
