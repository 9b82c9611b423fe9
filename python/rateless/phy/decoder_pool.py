"""Threads that decode."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ..support.arguments import whole_number

_Result = TypeVar("_Result")

MAX_THREADS = 64
# More would mostly wait for Python's lock, and each keeps some memory of its own.
_MOST_USEFUL_THREADS = 8


def station_threads(asked: int | None) -> int:
    """How many decoders a station gets. By default it has one for each core that it may use."""
    if asked is not None:
        return min(whole_number("threads", asked, 1, MAX_THREADS), _MOST_USEFUL_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_USEFUL_THREADS)


class DecoderPool:
    """The jobs of one lane run one after another. The link bounds how many it hands out."""

    def __init__(self, threads: int) -> None:
        self._threads = whole_number("threads", threads, 1, MAX_THREADS)
        self._lanes: dict[int, ThreadPoolExecutor] = {}

    def submit(self, lane: int, job: Callable[[], _Result]) -> Future[_Result]:
        lane %= self._threads
        if lane not in self._lanes:
            self._lanes[lane] = ThreadPoolExecutor(1, "rateless-decoder")
        return self._lanes[lane].submit(job)

    def close(self) -> None:
        """Finish every job and end the threads. They start again with the next job."""
        while self._lanes:
            self._lanes.popitem()[1].shutdown()
