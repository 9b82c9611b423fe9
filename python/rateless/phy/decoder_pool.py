"""Threads that decode."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ..support.arguments import whole_number

_Result = TypeVar("_Result")

MAX_THREADS = 64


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
