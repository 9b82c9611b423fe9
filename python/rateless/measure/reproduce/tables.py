"""The paper's results that need no simulation."""

from collections.abc import Iterable, Iterator

import numpy as np

from ... import design
from . import published
from .comparison import Comparison


def _labels(name: str, values: Iterable[object]) -> list[str]:
    return [f"{name}={value}" for value in values]


def layering_loss() -> Iterator[Comparison]:
    yield Comparison(
        "Layering loss at R = 5 (dB)",
        _labels("L", range(1, 10)),
        _labels("m", range(2, 11)),
        published.LAYERING_LOSS_DB,
        [design.layering_loss_db(layers, 10, 5)[1:] for layers in range(1, 10)],
    )
    yield Comparison(
        "Layering loss after very many blocks (dB)",
        [""],
        _labels("R/L", (0.5, 1)),
        [0.78, 1.6],
        [design.layering_loss_db(1, 4096, rate)[-1] for rate in (0.5, 1)],
        at_most=True,
    )


def closed_forms() -> Iterator[Comparison]:
    gains = design.closed_form(3, 6)
    yield Comparison(
        "The perfect 3x3 code at R = 6: powers",
        _labels("m", (1, 2, 3)),
        _labels("l", (1, 2, 3)),
        published.RATE_6_POWERS,
        63 * np.abs(gains) ** 2,
        decimals=4,
    )
    yield Comparison(
        "The perfect 3x3 code at R = 6: phases",
        [""],
        ["θ1", "θ2", "θ3", "θ4"],
        np.mod(published.RATE_6_PHASES, 2 * np.pi),
        np.mod(np.angle(gains[1:, 1:]), 2 * np.pi),
        decimals=4,
    )
    rate, fractions = 2.08, (0.01, 0.25, 0.5, 0.75, 0.99)
    shortfalls = []
    for first in np.array(fractions) * (2**rate - 1):
        second = 2**rate / (1 + first) - 1  # the two capacities sum to the rate
        rates = design.layer_rates(design.time_varying_matrix(rate, first), [first, second])
        shortfalls.append(100 * (1 - 3 * rates.min() / rate))
    yield Comparison(
        f"The time-varying code, L = 3, M = 2, R = {rate}: worst shortfall (%)",
        [""],
        _labels("|β1|²", fractions),
        0,
        shortfalls,
        decimals=4,
    )


def shortfall_table() -> Iterator[Comparison]:
    gains = np.exp(1j * np.array(published.EXAMPLE_PHASES)) * published.EXAMPLE_MAGNITUDES
    yield Comparison(
        "Shortfall of the printed matrix, L = 3, M = 10, R = 5 (%)",
        _labels("l", (1, 2, 3)),
        _labels("m", range(1, 11)),
        published.EXAMPLE_SHORTFALL_PERCENT,
        100 * design.shortfall(gains / np.sqrt(31), 5).T,
    )


def numerical_designs() -> Iterator[Comparison]:
    def worst(layers: int, blocks: int, rate: float) -> float:
        return float(100 * design.shortfall(design.gain_matrix(layers, blocks, rate), rate).max())

    yield Comparison(
        "Worst shortfall of a new design, L = 3, M = 10, R = 5 (%)",
        [""],
        [""],
        np.max(published.EXAMPLE_SHORTFALL_PERCENT),
        worst(3, 10, 5),
        at_most=True,
    )
    yield Comparison(
        "Worst shortfall of new designs with L = M and R/L = 2 (%)",
        [""],
        _labels("L", range(2, 11)),
        0.1,
        [worst(layers, layers, 2 * layers) for layers in range(2, 11)],
        decimals=3,
        at_most=True,
    )


def dithered_code() -> Iterator[Comparison]:
    thresholds = design.ideal_thresholds(5, 8)
    yield Comparison(
        "Power allocation, L = 4, R = 8, P = 255",
        ["gain (dB)", *_labels("l", range(1, 5))],
        _labels("m", range(1, 6)),
        [published.ALLOCATION_GAINS_DB, *published.ALLOCATION_POWERS],
        [10 * np.log10(thresholds / 255), *(255 * design.power_allocation(4, 5, 8).T)],
    )
    yield Comparison(
        "Efficiency bound of the dithered code (%; the paper gives a round figure)",
        [""],
        ["R/L=1/3"],
        90,
        100 * design.dithered_efficiency_bound(1 / 3),
        decimals=1,
        tolerance=2,
    )


ALL = (layering_loss, closed_forms, shortfall_table, numerical_designs, dithered_code)
