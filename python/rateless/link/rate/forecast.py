"""What the next message will need, going by recent packets and messages."""

import itertools
import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ...codec.code import Code
from ..wire.packet import PacketReport, threshold_bits
from . import tuning

_MIN_SNR = 1e-6


class _ChannelEstimate(NamedTuple):
    """Mean SNRs and capacities (in bits a symbol), high and low, and the capacity's deviation."""

    snr: float
    capacity: float
    low_snr: float
    low_capacity: float
    deviation: float


class _MeasuredNeed(NamedTuple):
    code: Code
    capacity: float  # of the channel at the time
    need: float  # the capacity that the message took, over `threshold_bits`


class NeedForecast:
    def __init__(self) -> None:
        #: How much the needs of like messages differ: the share between their quartiles.
        self.spread = 0.0
        self._snrs: deque[float] = deque(maxlen=tuning.RECENT_PACKETS)
        self._capacities: deque[float] = deque(maxlen=tuning.RECENT_PACKETS)
        self._period: list[float] = []  # the capacities of its packets so far
        self._period_means: deque[float] = deque(maxlen=12)
        self._period_change = 0.0  # the usual change from one of those to the next
        self._measured: deque[_MeasuredNeed] = deque(maxlen=tuning.RECENT_MESSAGES)
        self._estimate: _ChannelEstimate | None = None
        self._needs: dict[Code, tuple[float, float]] = {}

    def note_packets(self, packets: Sequence[PacketReport]) -> None:
        capacities = [capacity for _, _, _, _, capacity in packets]
        self._snrs += [snr for _, _, _, snr, _ in packets]
        self._capacities += capacities
        self._period += capacities
        if len(self._period) >= tuning.PERIOD_PACKETS:
            self._period_means.append(sum(self._period) / len(self._period))
            self._period = []
            # The median sees slow fading, but not a jump to a new level, which makes two changes.
            changes = [abs(a - b) for a, b in itertools.pairwise(self._period_means)]
            self._period_change = statistics.median([0.0, 0.0, 0.0, *changes])
        self._estimate = None
        self._needs.clear()

    def note_decoded(self, code: Code, usable_bits: float) -> None:
        """A message decoded from blocks whose symbols could carry `usable_bits` each, in sum."""
        need = max(usable_bits / threshold_bits(code), _perfect_need(code))
        self._measured.append(_MeasuredNeed(code, self._channel().capacity, need))
        own = sorted(each.need for each in self._measured if each.code is code)
        self.spread = own[-1 - len(own) // 4] / own[len(own) // 4] - 1
        self._needs.clear()

    def knows_need(self, code: Code) -> bool:
        return any(each.code is code for each in self._measured)

    def rates(self, code: Code) -> tuple[float, float]:
        """The capacity to count on for a new message: to fall just short, and to be sure."""
        fewest, enough = self.blocks_missing(code, 0.0, 0.0)
        bits = threshold_bits(code)
        return bits / max(self.cautious(fewest), code.folds), bits / max(enough, code.folds)

    def blocks_missing(self, code: Code, capacity: float, energy: float) -> tuple[float, float]:
        """The fewest and the most blocks that are likely to be due, given the sums of
        log2(1 + SNR) and of SNR over those at hand."""
        channel, columns = self._channel(), code.usable_columns

        def missing(bits: float, block_capacity: float, block_snr: float) -> float:
            # Once blocks outnumber columns only their energy adds up: the paper's layering bound.
            needed_energy = columns * (2 ** min(bits / columns, 20) - 1)
            return max((bits - capacity) / block_capacity, (needed_energy - energy) / block_snr)

        least, most = self._needed_bits(code)
        enough = missing(most, channel.low_capacity, channel.low_snr)
        return missing(least, channel.capacity, channel.snr), 2 * enough - self.cautious(enough)

    def cautious(self, blocks: float) -> float:
        """Fewer blocks by one deviation of their total capacity: a fade may turn out well."""
        channel = self._channel()
        return blocks - math.sqrt(max(blocks, 0)) * channel.deviation / channel.capacity

    @property
    def mean_snr(self) -> float:
        return sum(self._snrs) / max(len(self._snrs), 1)

    def _needed_bits(self, code: Code) -> tuple[float, float]:
        if (bits := self._needs.get(code)) is None:
            scale = threshold_bits(code)
            least, most = self._likely_needs(code)
            bits = self._needs[code] = least * scale, most * scale
        return bits

    def _likely_needs(self, code: Code) -> tuple[float, float]:
        capacity = self._channel().capacity
        on_like_channel = [each for each in self._measured if 0.8 < each.capacity / capacity < 1.25]
        own = sorted(each.need for each in on_like_channel if each.code is code)
        if own:
            least = own[len(own) // 4] / tuning.UNDERSHOOT
        elif elsewhere := [each.need for each in self._measured if each.code is code]:
            least = min(elsewhere) / tuning.UNDERSHOOT
        else:
            least = _perfect_need(code) / tuning.BEST_EFFICIENCY
        if len(own) < 4:  # too few to show the spread
            own = sorted([tuning.UNTRIED_MOST_NEED, *(each.need for each in on_like_channel)])
        return least, own[-1 - len(own) // 10] * tuning.OVERSHOOT  # one unlucky one is no guide

    def _channel(self) -> _ChannelEstimate:
        if self._estimate is None:
            capacities = list(self._capacities) or [0.0]
            low_snr, snr = _low_and_high_means(list(self._snrs) or [0.0])
            low_capacity, capacity = _low_and_high_means(capacities)
            mean = sum(capacities) / len(capacities)
            deviation = math.dist(capacities, [mean] * len(capacities)) / math.sqrt(len(capacities))
            rise = self._likely_rise(capacity)
            high = snr + (1 + snr) * (2**rise - 1), capacity + rise
            self._estimate = _ChannelEstimate(*high, low_snr, low_capacity, deviation)
        return self._estimate

    def _likely_rise(self, capacity: float) -> float:
        """Slow fading moves on before a request is met: back to its mean, and maybe past it."""
        if not self._period_change:
            return 0.0
        mean = sum(self._period_means) / len(self._period_means)
        back = min(mean - capacity, 2 * self._period_change)
        return max(back + self._period_change, 0.0)


def _perfect_need(code: Code) -> float:
    """Nothing beats capacity."""
    return code.layers * code.info_bits / code.block_symbols / threshold_bits(code)


def _low_and_high_means(values: list[float]) -> list[float]:
    """That of all and that of the newest few, lower first: a change must be followed at once."""
    newest = values[-tuning.NEWEST_PACKETS :]
    return sorted(max(sum(some) / len(some), _MIN_SNR) for some in (values, newest))
