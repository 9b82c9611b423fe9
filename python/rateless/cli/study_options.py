"""What the design, simulate and reproduce commands share."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from .common import Failure, OutputFile

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_VALUES = 1000


class Sweep(click.ParamType):
    """Numbers within limits, written as `0,3,10` or `start:stop:step`, or else one of `words`."""

    name = "values"

    def __init__(self, low: float, high: float, words: Sequence[str] = ()) -> None:
        self.low, self.high, self.words = low, high, words

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str) or value in self.words:
            return value
        try:
            return sorted({number for item in value.split(",") for number in self._expand(item)})
        except ValueError as error:
            self.fail(f"{value!r}: {error}", param, ctx)

    def _expand(self, item: str) -> list[float]:
        try:
            start, *rest = map(float, item.split(":"))
            stop, step = {0: [start, 1], 1: [*rest, 1]}.get(len(rest), rest)
        except ValueError:
            raise ValueError("write numbers as 0,3,10 or as start:stop:step") from None
        if not self.low <= start <= stop <= self.high:
            raise ValueError(f"values must rise, and lie from {self.low:g} to {self.high:g}")
        if not 0 < step < math.inf or (stop - start) / step >= _MAX_VALUES:
            raise ValueError(f"the step must be positive and give at most {_MAX_VALUES} values")
        return [round(start + i * step, 9) for i in range(int((stop - start) / step + 1e-9) + 1)]


plot_option = click.option(
    "--plot", type=OutputFile(".png", ".svg", ".pdf"), help="Draw a .png, .svg or .pdf file."
)
workers_option = click.option(
    "--workers", type=click.IntRange(1, 1024), help="Processes to use.  [default: one a core]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster (needs python3-distributed)."
)


@contextlib.contextmanager
def open_executor(workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    """The executor that --workers or --scheduler asks for."""
    from concurrent.futures import BrokenExecutor, CancelledError

    from ..measure import executors

    if workers and scheduler:
        raise click.UsageError("--workers is for this machine; a cluster has its own workers")
    try:
        with executors.cluster(scheduler) if scheduler else executors.local(workers) as executor:
            yield executor
    except (BrokenExecutor, CancelledError):
        raise Failure("a worker or the scheduler stopped before its jobs were done") from None
