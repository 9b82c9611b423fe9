"""Figures in one style, drawn without a display."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from .files import atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(rows: int = 1, columns: int = 1) -> tuple["Figure", list[Any]]:
    """A figure and its axes, row by row."""
    from matplotlib.figure import Figure  # most of a second that only a plot should pay

    figure = Figure(figsize=(0.6 + 5 * columns, 0.6 + 3.4 * rows), dpi=110, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def save_figure(figure: "Figure", path: Path) -> None:
    """Write the figure in the format that the suffix of `path` names."""
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
