"""Link adaptation: the best modulation and transmission lengths for what the sender believes."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .link_model import MAX_SYMBOLS, Floats, symbols_needed
from .process import INFO_BITS
from .qam import ORDERS

_DRAWS = 1000
_CANDIDATE_ENDS = 100
# How much the SNR that a code block needs varies about the link model's prediction.
_SPREAD_DB = 0.1
# Lengths over the model's that did best with the real decoder: pieces and fades cost a little.
_STRETCH = 1.005
_FADING_STRETCH = 1.04
# A failure wastes the whole message, so the last transmission counts as enough only by this margin.
_LAST_STRETCH = 1.15


class Belief(NamedTuple):
    """The mean SNR is `snr_db`, give or take `error_db`. `fade_symbols` is None without fading."""

    snr_db: float
    error_db: float = 0.0
    fade_symbols: int | None = None


class Scheme(NamedTuple):
    """The bits a symbol, and the symbols sent by the end of each transmission."""

    order: int
    ends: tuple[int, ...]


@functools.lru_cache(maxsize=4096)
def best_scheme(belief: Belief, transmissions: int) -> Scheme:
    """The scheme that spends the least capacity on average, over the channels believed possible."""
    rng = np.random.default_rng(0)
    deviation_db = math.hypot(belief.error_db, _SPREAD_DB)
    means: Floats = 10.0 ** (rng.normal(belief.snr_db, deviation_db, _DRAWS) / 10)
    worth = np.log2(1 + means)
    horizon = int(min(4 * INFO_BITS / min(worth.min(), 1), MAX_SYMBOLS))
    snrs, span, stretch = means[:, None], horizon, _STRETCH
    if belief.fade_symbols:
        span, stretch = belief.fade_symbols, _FADING_STRETCH
        snrs = snrs * rng.exponential(size=(_DRAWS, math.ceil(horizon / span)))

    def with_order(order: int) -> tuple[float, Scheme]:
        cost, ends = _best_ends(stretch * symbols_needed(snrs, span, order), worth, transmissions)
        return cost, Scheme(order, ends)

    return min(map(with_order, ORDERS))[1]


def _best_ends(needs: Floats, worth: Floats, transmissions: int) -> tuple[float, tuple[int, ...]]:
    """Where to end the transmissions, by dynamic programming over quantiles of `needs`."""
    quantiles = np.quantile(needs, np.linspace(0, 1, _CANDIDATE_ENDS))
    ends = np.unique(np.ceil([0, *quantiles, *(_LAST_STRETCH * quantiles[-5:])]))
    # Going on from one end to a later one costs only the messages that are still undecoded.
    step = (ends - ends[:, None]) * ((needs > ends[:, None]) @ worth)[:, None]
    cost, origins = step[0], []
    for _ in range(transmissions - 1):
        totals = cost[:, None] + np.where(ends >= ends[:, None], step, np.inf)
        cost = totals.min(axis=0)
        origins.append(totals.argmin(axis=0))
    delivered = np.mean(_LAST_STRETCH * needs <= ends[:, None], axis=1)
    cost = np.divide(cost, delivered, out=np.full(len(ends), np.inf), where=delivered > 0)
    path = [cost.argmin()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return float(cost.min()), tuple(sorted({int(ends[index]) for index in path if index}))
