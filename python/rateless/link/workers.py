"""Running jobs on several threads while their results are used in order."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from ..support.arguments import whole_number

_Result = TypeVar("_Result")

MAX_THREADS = 64
# A thread can only start on the next message once all the runs of this one are queued.
_JOBS_PER_THREAD = 8


class OrderedWorkers(Generic[_Result]):
    """Jobs of one lane run one after another. With one thread, they run in the caller's.

    `finish` is always called in the caller's thread, with the job's result.
    """

    def __init__(self, threads: int) -> None:
        self._threads = whole_number("threads", threads, 1, MAX_THREADS)
        self._lanes: dict[int, ThreadPoolExecutor] = {}
        self._jobs: deque[tuple[Future[_Result], Callable[..., None]]] = deque()

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(
        self, lane: int, job: Callable[[], _Result], finish: Callable[[_Result], None]
    ) -> None:
        if self._threads == 1:
            finish(job())
            return
        lane %= self._threads
        if lane not in self._lanes:
            self._lanes[lane] = ThreadPoolExecutor(1, "rateless-decoder")
        self._jobs.append((self._lanes[lane].submit(job), finish))
        self.collect(wait=len(self._jobs) > _JOBS_PER_THREAD * self._threads)

    def collect(self, wait: bool) -> None:
        """Finish the jobs that are ready, after waiting for the oldest if asked to."""
        while self._jobs and (wait or self._jobs[0][0].done()):
            future, finish = self._jobs.popleft()
            finish(future.result())
            wait = False

    def close(self) -> None:
        """Finish every job and end the threads. They start again with the next job."""
        while self._jobs:
            self.collect(wait=True)
        while self._lanes:
            self._lanes.popitem()[1].shutdown()
