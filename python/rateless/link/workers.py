"""Running jobs on several threads while their results are used in order."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from ..support.arguments import whole_number

_Result = TypeVar("_Result")

MAX_THREADS = 64
# A thread can only start on the next message once all the packets of this one are queued.
_JOBS_PER_THREAD = 64


class OrderedWorkers(Generic[_Result]):
    """Jobs of one lane run one after another. With one thread, they run in the caller's.

    `finish` is always called in the caller's thread, with the job's result or its ValueError.
    """

    def __init__(self, threads: int) -> None:
        self._threads = whole_number("threads", threads, 1, MAX_THREADS)
        self._lanes: dict[int, ThreadPoolExecutor] = {}
        self._jobs: deque[tuple[Future[_Result | ValueError], Callable[..., None]]] = deque()

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(
        self, lane: int, job: Callable[[], _Result], finish: Callable[[_Result | ValueError], None]
    ) -> None:
        def run() -> _Result | ValueError:
            try:
                return job()
            except ValueError as error:
                return error

        if self._threads == 1:
            finish(run())
            return
        lane %= self._threads
        if lane not in self._lanes:
            self._lanes[lane] = ThreadPoolExecutor(1, "rateless-decoder")
        self._jobs.append((self._lanes[lane].submit(run), finish))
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
