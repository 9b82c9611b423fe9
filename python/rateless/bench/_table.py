"""A suite's results, for people and for programs."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import rich.box
import rich.table


class Column(NamedTuple):
    key: str  # in JSON
    heading: str
    format: str = ""


@dataclass
class Table:
    title: str
    columns: list[Column]
    rows: list[dict[str, Any]] = field(default_factory=list)

    def add(self, **values: Any) -> None:
        """Add a row by column key. A value that is None or left out was not measured."""
        self.rows.append({column.key: None for column in self.columns} | values)

    def to_json(self) -> dict[str, Any]:
        return {"title": self.title, "rows": self.rows}

    def __rich__(self) -> rich.table.Table:
        table = rich.table.Table(title=self.title, title_justify="left", box=rich.box.SIMPLE_HEAD)
        for column in self.columns:
            is_text = any(isinstance(row[column.key], str) for row in self.rows)
            table.add_column(column.heading, justify="left" if is_text else "right")
        for row in self.rows:
            cells = ((row[column.key], column.format) for column in self.columns)
            table.add_row(*("" if value is None else format(value, spec) for value, spec in cells))
        return table
