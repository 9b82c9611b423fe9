"""What the channel will be when a request is met, going by recent packets."""

import itertools
import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ..wire.packet import PacketReport
from . import tuning

_MIN_SNR = 1e-6


class ChannelEstimate(NamedTuple):
    """Mean SNRs and capacities (in bits a symbol), high and low, and the capacity's deviation."""

    snr: float
    capacity: float
    low_snr: float
    low_capacity: float
    deviation: float


class ChannelForecast:
    def __init__(self) -> None:
        self._snrs: deque[float] = deque(maxlen=tuning.RECENT_PACKETS)
        self._capacities: deque[float] = deque(maxlen=tuning.RECENT_PACKETS)
        self._period: list[float] = []  # the capacities of its packets so far
        self._period_means: deque[float] = deque(maxlen=12)
        self._period_change = 0.0  # the usual change from one of those to the next
        self._estimate: ChannelEstimate | None = None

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

    @property
    def mean_snr(self) -> float:
        return sum(self._snrs) / max(len(self._snrs), 1)

    def estimate(self) -> ChannelEstimate:
        if self._estimate is None:
            capacities = list(self._capacities) or [0.0]
            low_snr, snr = _low_and_high_means(list(self._snrs) or [0.0])
            low_capacity, capacity = _low_and_high_means(capacities)
            mean = sum(capacities) / len(capacities)
            deviation = math.dist(capacities, [mean] * len(capacities)) / math.sqrt(len(capacities))
            rise = self._likely_rise(capacity)
            high = snr + (1 + snr) * (2**rise - 1), capacity + rise
            self._estimate = ChannelEstimate(*high, low_snr, low_capacity, deviation)
        return self._estimate

    def _likely_rise(self, capacity: float) -> float:
        """Slow fading moves on before a request is met: back to its mean, and maybe past it."""
        if not self._period_change:
            return 0.0
        mean = sum(self._period_means) / len(self._period_means)
        back = min(mean - capacity, 2 * self._period_change)
        return max(back + self._period_change, 0.0)


def _low_and_high_means(values: list[float]) -> list[float]:
    """That of all and that of the newest few, lower first: a change must be followed at once."""
    newest = values[-tuning.NEWEST_PACKETS :]
    return sorted(max(sum(some) / len(some), _MIN_SNR) for some in (values, newest))
