"""Runs the suites whose rows start processes: each row in a new folder, whatever the others did."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...support.table import Column, Table
from ..processes.process import RunError, UnavailableError
from ..processes.rig import ProcessRig

#: Values by their column's key.
Figures = dict[str, Any]
#: It gives one line of a table, or several.
Case = Callable[[ProcessRig], Figures | Iterator[Figures]]


class CaseTable(NamedTuple):
    title: str
    columns: list[Column]
    cases: dict[str, Case]


def case(function: Callable[..., Figures], *arguments: Any, **options: Any) -> Case:
    return lambda rig: function(rig, *arguments, **options)


def row_names(plans: Sequence[CaseTable]) -> list[str]:
    return [name for plan in plans for name in plan.cases]


def run_cases(plans: Sequence[CaseTable], rows: Sequence[str]) -> list[Table]:
    labels = [Column("row", "row"), Column("outcome", "outcome")]
    tables = []
    for plan in plans:
        table = Table(plan.title, [*labels, *plan.columns, Column("load", "load", ".1f")])
        for name in (name for name in plan.cases if name in rows):
            for figures in _run(plan.cases[name]):
                table.add(row=name, load=os.getloadavg()[0], **{"outcome": "ok", **figures})
        table.failures += [
            f"{row['row']}: {row['outcome']}" for row in table.rows if "FAILED" in row["outcome"]
        ]
        if table.rows:
            tables.append(table)
    return tables


def _run(measure: Case) -> Iterator[Figures]:
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(ProcessRig(Path(folder))) as rig,
    ):
        try:
            figures = measure(rig)
            yield from [figures] if isinstance(figures, dict) else figures
        except UnavailableError as error:
            yield {"outcome": f"not run: {error}"}
        except RunError as error:
            slow = ", and the computer was too slow" if "too slow" in rig.logs() else ""
            yield {"outcome": f"FAILED{slow}: {str(error).splitlines()[-1]}"}
