"""Timing that other work on the machine disturbs as little as possible."""

import math
import statistics
import time
from collections.abc import Callable

_ROUND_SECONDS = 0.002  # long beside the clock's own cost, short beside a time slice
_MIN_ROUNDS = 3


def cpu_seconds(work: Callable[[], object], budget_seconds: float = 0.2) -> float:
    """The CPU time of one call of `work`, all threads counted: the median over many rounds."""

    def timed(calls: int) -> float:
        start = time.process_time()
        for _ in range(calls):
            work()
        return (time.process_time() - start) / calls

    work()  # the first call allocates and fills the caches
    once = max(timed(1), 1e-7)
    calls = math.ceil(_ROUND_SECONDS / once)
    rounds = max(_MIN_ROUNDS, round(budget_seconds / (calls * once)))
    return statistics.median(timed(calls) for _ in range(rounds))
