"""Trading efficiency for decoding time, when the receiver's computer is the limit.

The receiver measures how fast its decoders work, and takes the first step that they can keep up
with. Where even the last is too much, it asks the sender to leave gaps.
"""

import math
from dataclasses import dataclass

from ..config import LinkConfig
from ..wire.control import Load, Step
from . import tuning


@dataclass(slots=True)
class _Sums:
    """Over the recent past, with older parts counting less."""

    seconds: float = 0.0
    busy: float = 0.0  # the seconds of them for which the average decoder had a job
    work: float = 0.0  # symbols decoded, each times the cost of its step
    symbols: float = 0.0

    def fade(self, share: float) -> None:
        self.seconds *= share
        self.busy *= share
        self.work *= share
        self.symbols *= share


class Ladder:
    def __init__(self, config: LinkConfig) -> None:
        self.load = Load(config.first_step)
        self._config = config
        self._memory_s = max(tuning.LOAD_MEMORY_S, tuning.LOAD_MEMORY_BURSTS * config.burst_s)
        self._sums = _Sums()
        self._counted_at: float | None = None
        self._busy_share = 0.0
        self._latest_cost = tuning.STEP_COSTS[Step.OWN_CODE]
        self._demodulator_load = 0.0
        self._demodulator_share = 1.0  # of the air time that it can take
        self._judged_at = self._moved_at = self._rose_at = -math.inf
        self._hold_s = tuning.SHORTEST_HOLD_S

    def note_busy(self, threads: int, now: float) -> None:
        """From now on, this many decoders have a job."""
        seconds = 0.0 if self._counted_at is None else now - self._counted_at
        self._counted_at = now
        self._sums.seconds += seconds
        self._sums.busy += seconds * self._busy_share
        self._sums.fade(math.exp(-seconds / self._memory_s))
        self._busy_share = threads / self._config.threads

    def note_work(self, symbols: int, step: Step) -> None:
        self._latest_cost = tuning.STEP_COSTS[step]
        self._sums.work += symbols * self._latest_cost
        self._sums.symbols += symbols

    def note_demodulator(self, load: float, seconds: float) -> None:
        """The demodulator took this share of the time that the latest samples lasted."""
        weight = -math.expm1(-seconds / tuning.DEMODULATOR_MEMORY_S)
        self._demodulator_load += weight * (load - self._demodulator_load)

    def judge(self, lag: float, now: float) -> None:
        """`lag` is for how long the oldest burst that is not decoded has been waiting."""
        seconds, sums = now - self._judged_at, self._sums
        if seconds < tuning.LOAD_PERIOD_S or not (sums.work > 1 and sums.busy > 0):
            return
        self._judged_at = now
        self._follow_demodulator(min(seconds, tuning.DEMODULATOR_MEMORY_S))
        # The cost for which the decoders would just keep up with a sender that leaves no gaps.
        affordable = sums.work / sums.busy / self._config.symbol_rate
        late = max(lag - self._config.burst_s - tuning.USUAL_LAG_S, 0.0)
        share = self._demodulator_share
        if late or self.load.air_share < 1:
            spare = tuning.FULL_LOAD - late / tuning.CATCH_UP_S
            share = min(share, spare * affordable / self._latest_cost)
        step = self.load.step
        if self._demodulator_share < 1:  # it may well be waiting for a core that a decoder has
            step = Step.SURPLUS
        elif late:
            step = max(step, _first_within(affordable))
        elif share >= 1 and now >= self._moved_at + self._hold_s:
            usual = sums.work / sums.symbols
            step = min(step, _first_within(tuning.EASY_LOAD * usual * sums.seconds / sums.busy))
        step = max(step, self._config.first_step)
        self._note_move(step, now)
        self.load = Load(step, max(share, tuning.LEAST_AIR_SHARE))

    def _follow_demodulator(self, seconds: float) -> None:
        excess = min(self._demodulator_load / tuning.DEMODULATOR_LOAD - 1, 1.0)
        share = self._demodulator_share
        if excess > 0:
            share = min(share, self.load.air_share)
        share *= math.exp(-excess * seconds / tuning.DEMODULATOR_RESPONSE_S)
        self._demodulator_share = min(max(share, tuning.LEAST_AIR_SHARE), 1.0)

    def _note_move(self, step: Step, now: float) -> None:
        """A step up that has to be taken back at once is tried less often."""
        if step < self.load.step:
            self._moved_at = self._rose_at = now
        elif step > self.load.step:
            was_mistake = now < self._rose_at + tuning.LONGEST_HOLD_S
            longer = min(2 * self._hold_s, tuning.LONGEST_HOLD_S)
            self._moved_at, self._hold_s = now, longer if was_mistake else tuning.SHORTEST_HOLD_S


def _first_within(cost: float) -> Step:
    return next((step for step in Step if tuning.STEP_COSTS[step] <= cost), Step.SURPLUS)
