"""What the next message will need, going by recent packets and messages."""

import math
from collections import deque
from typing import NamedTuple

from ...codec.code import Code
from ..wire.packet import threshold_bits
from . import tuning
from .channel_forecast import ChannelEstimate, ChannelForecast


class _MeasuredNeed(NamedTuple):
    code: Code
    capacity: float  # of the channel at the time
    need: float  # the capacity that the message took, over `threshold_bits`


class NeedForecast:
    """For messages that are sent in small steps, and decoded as soon as any effort can."""

    is_single_pass = False

    def __init__(self, channel: ChannelForecast | None = None) -> None:
        self.channel = channel or ChannelForecast()
        #: The share of what has arrived below which a top-up is not worth its round trip.
        self.least_step = tuning.LEAST_STEP
        self._measured: deque[_MeasuredNeed] = deque(maxlen=tuning.RECENT_MESSAGES)
        self._needs_at: ChannelEstimate | None = None
        self._needs: dict[Code, tuple[float, float]] = {}

    def note_decoded(self, code: Code, usable_bits: float, had_top_up: bool = False) -> None:
        """A message decoded from blocks whose symbols could carry `usable_bits` each, in sum."""
        need = max(usable_bits / threshold_bits(code), _perfect_need(code))
        self._measured.append(_MeasuredNeed(code, self.channel.estimate().capacity, need))
        own = sorted(each.need for each in self._measured if each.code is code)
        spread = own[-1 - len(own) // 4] / own[len(own) // 4] - 1  # between the quartiles
        self.least_step = max(tuning.LEAST_STEP, spread / 2)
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
        channel, columns = self.channel.estimate(), code.usable_columns

        def missing(bits: float, block_capacity: float, block_snr: float) -> float:
            # Once blocks outnumber columns only their energy adds up: the paper's layering bound.
            needed_energy = columns * (2 ** min(bits / columns, 20) - 1)
            return max((bits - capacity) / block_capacity, (needed_energy - energy) / block_snr)

        least, most = self._needed_bits(code)
        enough = missing(most, channel.low_capacity, channel.low_snr)
        return missing(least, channel.capacity, channel.snr), 2 * enough - self.cautious(enough)

    def cautious(self, blocks: float) -> float:
        """Fewer blocks by one deviation of their total capacity: a fade may turn out well."""
        channel = self.channel.estimate()
        return blocks - math.sqrt(max(blocks, 0)) * channel.deviation / channel.capacity

    def _needed_bits(self, code: Code) -> tuple[float, float]:
        if (estimate := self.channel.estimate()) is not self._needs_at:
            self._needs, self._needs_at = {}, estimate
        if (bits := self._needs.get(code)) is None:
            scale = threshold_bits(code)
            least, most = self._likely_needs(code)
            bits = self._needs[code] = least * scale, most * scale
        return bits

    def _likely_needs(self, code: Code) -> tuple[float, float]:
        capacity = self.channel.estimate().capacity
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


class SinglePassForecast(NeedForecast):
    """For messages that are sent with a surplus and tried once, which never shows their need.

    So this is an outer loop, as in LTE's link adaptation. On a steady channel, one message in
    twenty falls short.
    """

    is_single_pass = True

    def __init__(self, channel: ChannelForecast) -> None:
        super().__init__(channel)
        self.least_step = tuning.SINGLE_PASS_STEP
        self.has_surplus = False
        self._successes = 0  # in a row
        self._efficiency = tuning.SINGLE_PASS_EFFICIENCY

    def note_decoded(self, code: Code, usable_bits: float, had_top_up: bool = False) -> None:
        reached = _perfect_need(code) * threshold_bits(code) / usable_bits
        if had_top_up and reached < self._aim:
            self._efficiency, self._successes = max(reached, self._aim / (1 + tuning.AIM_FALL)), 0
        elif not had_top_up and self._aim == self._efficiency:  # a surplus proves nothing
            self._successes += 1
            shortfall = max(tuning.SURPLUS_EFFICIENCY - self._efficiency, 0.0)
            rise = tuning.AIM_RISE * self._successes + tuning.AIM_PULL * shortfall
            self._efficiency = min(self._efficiency * (1 + rise), tuning.BEST_EFFICIENCY)

    def _needed_bits(self, code: Code) -> tuple[float, float]:
        bits = _perfect_need(code) * threshold_bits(code) / self._aim
        return bits, bits

    @property
    def _aim(self) -> float:
        return min(self._efficiency, tuning.SURPLUS_EFFICIENCY if self.has_surplus else 1.0)


def _perfect_need(code: Code) -> float:
    """Nothing beats capacity."""
    return code.layers * code.info_bits / code.block_symbols / threshold_bits(code)
