"""How many symbols a code block needs, predicted from mutual information as base stations do."""

import functools

import numpy as np
from numpy.typing import NDArray

from . import qam
from .process import INFO_BITS, Process

Floats = NDArray[np.float64]

# No message gets more than this; it is enough for -20 dB.
MAX_SYMBOLS = 2**20
# An LTE receiver may skip any first transmission above this code rate.
MAX_CODE_RATE = 0.93
CODE_RATES = (0.04, 0.1, 0.2, 1 / 3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, MAX_CODE_RATE)
# measure_threshold_db at each of those rates, by bits a symbol.
THRESHOLDS_DB = {
    2: (-11.0, -6.97, -3.87, -1.79, -0.72, 0.65, 1.93, 3.14, 4.53, 5.52, 6.76),
    4: (-4.71, -1.47, 1.08, 2.85, 4.16, 5.85, 7.51, 9.11, 10.67, 11.85, 13.36),
    6: (-0.46, 2.38, 4.82, 6.4, 8.06, 10.15, 12.15, 14.17, 16.09, 17.49, 19.19),
    8: (-1.52, 1.89, 5.07, 9.51, 11.39, 14.01, 16.66, 19.18, 21.4, 23.11, 24.93),
}


def measure_threshold_db(order: int, code_rate: float, seed: int = 0, steps: int = 40) -> float:
    """The SNR at which half of all first transmissions decode, by an up-and-down search."""
    rng = np.random.default_rng(seed)
    symbols = round(INFO_BITS / code_rate / order)
    snr_db, visited = 5.0, []
    for step in range(steps):
        decoded = Process(rng).transmit(order, np.full(symbols, 10 ** (snr_db / 10)))
        snr_db += max(12 * 0.6**step, 0.04) * (-1 if decoded else 1)
        visited.append(snr_db)
    return float(np.mean(visited[steps // 2 :]))


def symbols_needed(snrs: Floats, fade_symbols: int, order: int) -> Floats:
    """The length at which decoding is as likely as not, for each row of linear `snrs`.

    A row holds one SNR for each fade of `fade_symbols`. The result is at most their total length.
    """
    per_bit = qam.bit_information(snrs, order)
    before = np.cumsum(per_bit, axis=1) - per_bit
    rows = np.arange(len(snrs))
    low = np.full(len(snrs), INFO_BITS / MAX_CODE_RATE / order)
    high = np.full(len(snrs), float(snrs.shape[1] * fade_symbols))
    for _ in range(16):
        middle = np.sqrt(low * high)
        fades = middle / fade_symbols
        last = np.minimum(fades.astype(int), snrs.shape[1] - 1)
        held = (before[rows, last] + (fades - last) * per_bit[rows, last]) * fade_symbols * order
        margin = np.interp(INFO_BITS / (middle * order), CODE_RATES, _margins(order))
        enough = held >= margin * INFO_BITS
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


@functools.cache
def _margins(order: int) -> Floats:
    """Information needed over information carried, at each code rate."""
    snrs = 10 ** (np.array(THRESHOLDS_DB[order]) / 10)
    return qam.bit_information(snrs, order) / np.array(CODE_RATES)
