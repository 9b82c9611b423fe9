"""What the next message will need, going by recent packets and messages."""

import itertools
import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ..codec.code import Code
from .packet import threshold_bits

# A message's need is the capacity that it took, over `threshold_bits`.
_BEST_EFFICIENCY = 0.9
_UNTRIED_MOST_NEED = 1.12
_AMBITION = (
    1.01  # aiming below the best quarter so far is the only way to find out that less will do
)
_CAUTION = 1.03
_MIN_SNR = 1e-6
_SPELL_PACKETS = 48  # about as long as a request takes to be met


class _ChannelStatistics(NamedTuple):
    """Mean SNRs and capacities (in bits a symbol), high and low, and the capacity's deviation."""

    snr: float
    capacity: float
    low_snr: float
    low_capacity: float
    deviation: float


class NeedForecast:
    def __init__(self) -> None:
        #: How much the needs of like messages differ: the share between their quartiles.
        self.spread = 0.0
        self._snrs: deque[float] = deque(maxlen=32)
        self._capacities: deque[float] = deque(maxlen=32)
        self._spell: list[float] = []
        self._spells: deque[float] = deque(maxlen=12)  # the mean capacity of each
        self._swing = 0.0  # from one spell to the next
        self._decoded: deque[tuple[Code, float, float]] = deque(maxlen=12)
        self._cached: _ChannelStatistics | None = None
        self._needs: dict[Code, tuple[float, float]] = {}

    def note_packets(self, snrs: Sequence[float], capacities: Sequence[float]) -> None:
        self._snrs += snrs
        self._capacities += capacities
        self._spell += capacities
        if len(self._spell) >= _SPELL_PACKETS:
            self._spells.append(statistics.fmean(self._spell))
            self._spell = []
            # The median sees slow fading, but not a single jump to a new level.
            changes = [abs(a - b) for a, b in itertools.pairwise(self._spells)]
            self._swing = statistics.median([0.0, *changes])
        self._cached = None
        self._needs.clear()

    def note_decoded(self, code: Code, usable_bits: float) -> None:
        """A message decoded from blocks whose symbols could carry `usable_bits` each, in sum."""
        need = max(usable_bits / threshold_bits(code), _perfect_need(code))
        self._decoded.append((code, self._statistics().capacity, need))
        own = sorted(need for other, _, need in self._decoded if other is code)
        self.spread = own[-1 - len(own) // 4] / own[len(own) // 4] - 1
        self._needs.clear()

    def knows_need(self, code: Code) -> bool:
        return any(each is code for each, _, _ in self._decoded)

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
            own = sorted(need for c, need in alike if c is code)
            known = own or sorted(need for c, _, need in self._decoded if c is code)[:1]
            untried = _perfect_need(code) / _BEST_EFFICIENCY
            least = known[len(known) // 4] / _AMBITION if known else untried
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
            rise = self._likely_rise(capacity)
            high = snr + (1 + snr) * (2**rise - 1), capacity + rise
            self._cached = _ChannelStatistics(*high, low_snr, low_capacity, deviation)
        return self._cached

    def _likely_rise(self, capacity: float) -> float:
        """Slow fading moves on before a request is met: back to its mean, and maybe past it."""
        if not self._swing:
            return 0.0
        back = min(statistics.fmean(self._spells) - capacity, 2 * self._swing)
        return max(back + self._swing, 0.0)


def _perfect_need(code: Code) -> float:
    """Nothing beats capacity."""
    return code.layers * code.info_bits / code.block_symbols / threshold_bits(code)


def _means(values: list[float]) -> list[float]:
    """That of all and that of the newest few, lower first: a change must be followed at once."""
    newest = values[-4:]
    return sorted(max(sum(some) / len(some), _MIN_SNR) for some in (values, newest))
