"""The table and the plot that describe a code."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..codec.code import Code
from ..support.plots import new_figure
from .analysis import capacity, shortfall, snr_for_rate
from .codes import design_rate
from .evolution import predicted_thresholds
from .prediction import thresholds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 24


class Threshold(NamedTuple):
    """Decoding from one number of blocks. `design_db` is None where no SNR meets the design."""

    blocks: int
    bits_per_symbol: float
    capacity_db: float
    design_db: float | None
    predicted_db: float
    efficiency: float


def threshold_table(code: Code) -> list[Threshold]:
    """The thresholds that the decoder can reach, thinned out to a screenful."""
    last = max(len(code.gains), 1 if code.extra_parity else 2)
    counts = list(range(1, last + 1))
    if last > _MOST_ROWS:
        counts = sorted({round(m) for m in np.geomspace(code.folds, last, _MOST_ROWS)})
    rates = 8 * code.payload_bytes / code.block_symbols / np.array(counts)
    designed = thresholds(code, counts)
    if code.dithered:
        predicted = thresholds(code, counts, code.required_sinr)
    else:
        predicted = predicted_thresholds(code, counts)
    return [
        Threshold(
            count,
            float(rate),
            _db(snr_for_rate(rate)),
            _db(design) if np.isfinite(design) else None,
            _db(snr),
            float(rate / capacity(snr)),
        )
        for count, rate, design, snr in zip(counts, rates, designed, predicted, strict=True)
        if np.isfinite(snr)
    ]


def worst_shortfall(code: Code, first_block: int = 1) -> float | None:
    """The paper's measure of a gain matrix. None for the codes that it is not defined for."""
    if code.dithered or code.folds > 1 or code.efficiency is None:
        return None
    rate = design_rate(code.layers, code.efficiency)
    return max(float(shortfall(code.gains, rate)[first_block - 1 :].max()), 0.0)


def threshold_figure(code: Code, table: list[Threshold]) -> "Figure":
    """The rate at each threshold, under capacity, and the efficiency there."""
    figure, (rates, efficiency) = new_figure(1, 2)
    figure.suptitle(f"{code.name}: predicted from whole blocks")
    snr_db = [row.predicted_db for row in reversed(table)]
    span = np.linspace(min(snr_db, default=0) - 1, max(snr_db, default=0) + 1, 200)
    rates.plot(span, capacity(10 ** (span / 10)), "k--", label="capacity")
    steps = [row.bits_per_symbol for row in reversed(table)]
    rates.plot(snr_db, steps, "o-", label="this code")
    rates.set(xlabel="SNR (dB)", ylabel="payload bits a symbol")
    rates.legend()
    efficiency.plot(snr_db, [100 * row.efficiency for row in reversed(table)], "o-")
    efficiency.set(xlabel="SNR (dB)", ylabel="efficiency at a threshold (%)", ylim=(0, 100))
    return figure


def _db(snr: ArrayLike) -> float:
    return float(10 * np.log10(snr))
