"""Tables of results, for people and for programs."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import click


class Column(NamedTuple):
    key: str  # in JSON
    heading: str
    format: str = ""


@dataclass
class Table:
    title: str
    columns: list[Column]
    rows: list[dict[str, Any]] = field(default_factory=list)
    #: What went wrong while it was measured, in words.
    failures: list[str] = field(default_factory=list)

    def add(self, **values: Any) -> None:
        """Add a row by column key. A value that is None or left out was not measured."""
        self.rows.append({column.key: None for column in self.columns} | values)

    def to_json(self) -> dict[str, Any]:
        failures = {"failures": self.failures} if self.failures else {}
        return {"title": self.title, "rows": self.rows} | failures

    def print(self) -> None:
        def cell(value: Any, column: Column) -> str:
            return "" if value is None else format(value, column.format)

        rows = [[cell(row[column.key], column) for column in self.columns] for row in self.rows]
        text = [
            any(isinstance(row[column.key], str) for row in self.rows) for column in self.columns
        ]
        click.echo(self.title)
        print_table([column.heading for column in self.columns], rows, [*text, False].index(False))
        click.echo()


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 0) -> None:
    """Aligned columns: the first `labels` to the left, and the rest to the right.

    Rows that are not a list are printed as they come, at the header's widths.
    """
    known = rows if isinstance(rows, list) else []
    widths = [max(map(len, column)) for column in zip(header, *known, strict=True)]
    for row in itertools.chain([header], rows):
        cells = (
            cell.ljust(width) if index < labels else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        click.echo("  ".join(cells).rstrip())
