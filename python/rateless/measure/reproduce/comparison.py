"""A published result beside the one computed here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Comparison(NamedTuple):
    """Two tables of one shape; a single published value stands for every entry.

    With `at_most`, the published values are upper limits. Otherwise each must be met within
    `tolerance`, which defaults to the rounding of `decimals` printed digits.
    """

    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    published: ArrayLike
    computed: ArrayLike
    decimals: int = 2
    tolerance: float | None = None
    at_most: bool = False

    def tables(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        computed = np.reshape(np.asarray(self.computed, float), (len(self.rows), len(self.columns)))
        return np.broadcast_to(np.asarray(self.published, float), computed.shape), computed

    def agreement(self) -> NDArray[np.bool_]:
        published, computed = self.tables()
        if self.at_most:
            return computed <= published
        tolerance = 0.5 * 10.0**-self.decimals if self.tolerance is None else self.tolerance
        return np.asarray(np.abs(computed - published) <= tolerance)

    @property
    def matches(self) -> bool:
        return bool(self.agreement().all())

    def text_rows(self) -> list[list[str]]:
        """Each computed row under its published one, with a mark on the entries that differ."""
        source = "at most" if self.at_most else "paper"
        lines = []
        for label, published, computed, agree in zip(
            self.rows, *self.tables(), self.agreement(), strict=True
        ):
            marked = [
                ("" if ok else "!") + self._text(x) for x, ok in zip(computed, agree, strict=True)
            ]
            lines += [[label, source, *map(self._text, published)], ["", "here", *marked]]
        return lines

    def record(self) -> dict[str, Any]:
        published, computed = self.tables()
        return self._asdict() | {
            "published": published.tolist(),
            "computed": computed.tolist(),
            "matches": self.matches,
        }

    def _text(self, value: float) -> str:
        return f"{round(value, self.decimals) + 0:.{self.decimals}f}"  # the sum makes -0.0 into 0.0
