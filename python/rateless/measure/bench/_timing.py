"""Timing that other work on the machine disturbs as little as possible."""

import math
import statistics
import time
from collections.abc import Callable, Sequence

_ROUND_SECONDS = 0.003  # long beside the clock's own cost, short beside a time slice
_MIN_ROUNDS = 3


def _round_timer(work: Callable[[], object]) -> Callable[[], float]:
    """A function that times one round of calls, and gives the seconds that each took."""

    def timed(calls: int) -> float:
        start = time.process_time()
        for _ in range(calls):
            work()
        return (time.process_time() - start) / calls

    work()  # the first call allocates
    once = max(timed(1), 1e-7)
    calls = math.ceil(_ROUND_SECONDS / once)

    def warm_round() -> float:
        if once < _ROUND_SECONDS:
            timed(calls)  # after other work, caches are cold and wide vector units asleep
        return timed(calls)

    return warm_round


def cpu_seconds_in_turn(
    works: Sequence[Callable[[], object]], budget_seconds: float
) -> list[float]:
    """The CPU time of one call of each, all threads counted: the median over many rounds.

    They take turns, because a shared machine's speed drifts by a third within seconds.
    """
    timers = [_round_timer(work) for work in works]
    rounds: list[list[float]] = []
    end = time.process_time() + budget_seconds
    while len(rounds) < _MIN_ROUNDS or time.process_time() < end:
        rounds.append([timer() for timer in timers])
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def cpu_seconds(work: Callable[[], object], budget_seconds: float = 0.2) -> float:
    """The CPU time of one call of `work`."""
    return cpu_seconds_in_turn([work], budget_seconds)[0]
