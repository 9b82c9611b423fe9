"""Trading efficiency for decoding time, when the receiver's computer is the limit.

The receiver measures how fast its decoders work, and takes the step that then delivers most. Where
they cannot keep up with that, it asks the sender to leave gaps.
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

    def judge(self, lag: float, now: float) -> None:
        """`lag` is for how long the oldest burst that is not decoded has been waiting."""
        sums, step, share = self._sums, self.load.step, 1.0
        if now < self._judged_at + tuning.LOAD_PERIOD_S or not (sums.symbols > 1 and sums.busy > 0):
            return
        self._judged_at = now
        # The cost for which the decoders would just keep up with a sender that leaves no gaps.
        affordable = tuning.FULL_LOAD * sums.work / sums.busy / self._config.symbol_rate
        late = max(lag - self._config.burst_s - tuning.USUAL_LAG_S, 0.0)
        if late or self.load.air_share < 1:
            step = max(step, _most_productive(affordable))
            share = (1 - late / tuning.CATCH_UP_S) * affordable / self._latest_cost
        elif now >= self._moved_at + self._hold_s:
            # A sender with little to send leaves time for a costlier step.
            easy = tuning.EASY_LOAD * sums.work / sums.symbols * sums.seconds / sums.busy
            step = next((each for each in Step if tuning.STEP_COSTS[each] <= easy), step)
            step = min(step, self.load.step)
        self._note_move(step, now)
        self.load = Load(step, min(max(share, tuning.LEAST_AIR_SHARE), 1.0))

    def _note_move(self, step: Step, now: float) -> None:
        """A step up that has to be taken back at once is tried less often."""
        if step < self.load.step:
            self._moved_at = self._rose_at = now
        elif step > self.load.step:
            was_mistake = now < self._rose_at + tuning.LONGEST_HOLD_S
            longer = min(2 * self._hold_s, tuning.LONGEST_HOLD_S)
            self._moved_at, self._hold_s = now, longer if was_mistake else tuning.SHORTEST_HOLD_S


def _most_productive(affordable: float) -> Step:
    """With the gaps that each step would need."""

    def delivered(step: Step) -> float:
        return tuning.STEP_EFFICIENCIES[step] * min(affordable / tuning.STEP_COSTS[step], 1.0)

    return max(Step, key=delivered)
