"""Trading efficiency for decoding time, when the receiver's computer is the limit.

The receiver measures how fast its decoders work, and takes the step that then delivers most. Where
they cannot keep up with that, it asks the sender to leave gaps.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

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


class _Climb(NamedTuple):
    step: Step
    at: float
    doubt: float  # the cost that the decoders must bear to try it again, if it fails


class Ladder:
    def __init__(self, config: LinkConfig) -> None:
        self.load = Load(config.first_step)
        self._config = config
        self._memory_s = max(tuning.LOAD_MEMORY_S, tuning.LOAD_MEMORY_BURSTS * config.burst_s)
        self._sums = _Sums()
        self._counted_at: float | None = None
        self._busy_share = 0.0
        self._latest_cost = tuning.STEP_COSTS[Step.OWN_CODE]
        self._judged_at = self._descended_at = self._doubted_until = -math.inf
        self._easy_since = math.inf
        self._climb = _Climb(Step.OWN_CODE, -math.inf, 0.0)  # the latest
        self._doubt_s = tuning.SHORTEST_DOUBT_S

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
        if now < self._judged_at + tuning.LOAD_PERIOD_S:
            return
        self._judged_at = now
        if not (sums.symbols > 1 and sums.busy > 0):  # decoding takes no time by this clock
            self.load = Load(step)
            return
        # The cost for which the decoders would just keep up with a sender that leaves no gaps.
        affordable = sums.work / sums.busy / self._config.symbol_rate
        late = max(lag - self._config.burst_s - tuning.USUAL_LAG_S, 0.0)
        if late or self.load.air_share < 1:
            self._easy_since = math.inf
            if (lower := _most_productive(affordable)) > step:
                step = lower
                self._note_descent(now)
            # The sender changes its code at once, but a sender with few columns never does.
            is_changing = now < self._descended_at + tuning.CHANGE_S
            cost = tuning.STEP_COSTS[step] if is_changing else self._latest_cost
            share = (1 - late / tuning.CATCH_UP_S) * affordable / cost
        elif step > Step.OWN_CODE:
            step = self._try_to_climb(affordable, now)
        self.load = Load(step, min(max(share, tuning.LEAST_AIR_SHARE), 1.0))

    def _try_to_climb(self, affordable: float, now: float) -> Step:
        sums, step = self._sums, self.load.step
        # The cost that would keep the decoders busy, with the traffic that there is.
        bearable = sums.work / sums.symbols * sums.seconds / sums.busy
        needed = [cost / tuning.EASY_LOAD for cost in tuning.STEP_COSTS]
        if now < self._doubted_until:
            needed[self._climb.step] = max(needed[self._climb.step], self._climb.doubt)
        higher = next((each for each in Step if needed[each] <= bearable), step)
        self._easy_since = min(self._easy_since, now) if higher < step else math.inf
        # Traffic may be light only because a top-up is holding up the window.
        is_sure = needed[higher] <= affordable
        if now < self._easy_since + (tuning.EASY_S if is_sure else tuning.LIGHT_TRAFFIC_S):
            return step
        self._easy_since, self._climb = math.inf, _Climb(higher, now, tuning.DOUBT * affordable)
        return higher

    def _note_descent(self, now: float) -> None:
        """A climb that has to be taken back is not tried again for a while, unless much changes."""
        self._descended_at = now
        if now < self._climb.at + tuning.SHORTEST_DOUBT_S:
            self._doubt_s = min(2 * self._doubt_s, tuning.LONGEST_DOUBT_S)
            self._doubted_until = now + self._doubt_s
        else:
            self._doubt_s = tuning.SHORTEST_DOUBT_S


def _most_productive(affordable: float) -> Step:
    """With the gaps that each step would need."""

    def delivered(step: Step) -> float:
        return tuning.STEP_EFFICIENCIES[step] * min(affordable / tuning.STEP_COSTS[step], 1.0)

    return max(Step, key=delivered)
