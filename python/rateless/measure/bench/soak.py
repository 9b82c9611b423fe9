"""The link in thousands of simulated worlds, with every invariant checked at every step."""

import itertools
from collections.abc import Sequence

from ...support.table import Column, Table
from ..executors import local
from ..soak import SeedResult, run_seed

SLOW = True
SEEDS, _QUICK_SEEDS = 2000, 48


def _add_row(table: Table, name: str, results: Sequence[SeedResult]) -> None:
    margins = [margin for result in results for margin in result.margins.values()]
    table.add(
        world=name,
        seeds=len(results),
        hours=sum(result.seconds for result in results) / 3600,
        air_hours=sum(result.air_seconds for result in results) / 3600,
        bursts=sum(result.bursts for result in results),
        pdus=sum(result.pdus for result in results),
        nearest_limit=max(margins, default=None),
        failed=sum(bool(result.failure) for result in results),
    )


def run(quick: bool, seeds: Sequence[int] = ()) -> list[Table]:
    table = Table(
        "Simulated worlds",
        [
            Column("world", "world"),
            Column("seeds", "seeds"),
            Column("hours", "hours", ".1f"),
            Column("air_hours", "of them sending", ".1f"),
            Column("bursts", "bursts"),
            Column("pdus", "PDUs"),
            Column("nearest_limit", "nearest limit", ".0%"),
            Column("failed", "failed"),
        ],
    )
    with local() as pool:
        results = list(pool.map(run_seed, seeds or range(_QUICK_SEEDS if quick else SEEDS)))
    by_kind = sorted(results, key=lambda result: result.kind)
    for kind, group in itertools.groupby(by_kind, lambda result: result.kind):
        _add_row(table, kind, list(group))
    _add_row(table, "all", results)
    table.failures += [result.failure for result in results if result.failure]
    return [table]
