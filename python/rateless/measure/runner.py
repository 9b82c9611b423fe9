"""Cutting experiments into jobs and adding up what comes back."""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import NamedTuple

import numpy as np

from .checkpoint import Checkpoint
from .counts import ErrorCounts
from .experiments import Experiment

# About a second of decoding: the most that an interruption can cost a worker.
_JOB_BITS = 500_000
_MAX_JOB_MESSAGES = 200
# Enough to keep a large cluster busy, while memory stays bounded.
_MAX_PENDING = 2048


class Job(NamedTuple):
    """Some of the messages of one point."""

    point: int
    experiment: Experiment
    seed: int
    messages: range

    @property
    def stream(self) -> int:
        """Names the random numbers of this experiment, whatever else is simulated beside it."""
        digest = hashlib.sha256(f"{self.seed} {self.experiment.key}".encode()).digest()
        return int.from_bytes(digest[:8], "big")

    @property
    def name(self) -> str:
        return f"{self.stream:016x}:{self.messages.start}:{self.messages.stop}"


def run_job(job: Job) -> ErrorCounts:
    """Each message has its own generator, so no result depends on who ran it or when."""
    stream = job.stream
    results = (job.experiment.run(np.random.default_rng([stream, i])) for i in job.messages)
    return sum(results, ErrorCounts())


def jobs(experiments: Sequence[Experiment], sizes: Sequence[int], seed: int) -> Iterator[Job]:
    for point, (experiment, messages) in enumerate(zip(experiments, sizes, strict=True)):
        size = min(max(1, _JOB_BITS // experiment.message_bits), _MAX_JOB_MESSAGES)
        for start in range(0, messages, size):
            yield Job(point, experiment, seed, range(start, min(start + size, messages)))


def run(
    experiments: Sequence[Experiment],
    sizes: Sequence[int],
    seed: int,
    executor: Executor,
    checkpoint: Checkpoint | None = None,
    advance: Callable[[int], None] = lambda messages: None,
) -> list[ErrorCounts]:
    """Send each experiment's count of messages. `advance` is told as they finish."""
    totals = [ErrorCounts()] * len(experiments)

    def count(job: Job, counts: ErrorCounts) -> None:
        totals[job.point] += counts
        advance(counts.messages)

    def unfinished() -> Iterator[Job]:
        for job in jobs(experiments, sizes, seed):
            if checkpoint and job.name in checkpoint.finished:
                count(job, checkpoint.finished[job.name])
            else:
                yield job

    waiting = unfinished()
    pending: dict[Future[ErrorCounts], Job] = {}
    while True:
        for job in itertools.islice(waiting, _MAX_PENDING - len(pending)):
            pending[executor.submit(run_job, job)] = job
        if not pending:
            return totals
        for future in wait(pending, return_when=FIRST_COMPLETED).done:
            job, counts = pending.pop(future), future.result()
            if checkpoint:
                checkpoint.record(job.name, counts)
            count(job, counts)
