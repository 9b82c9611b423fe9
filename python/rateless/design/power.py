"""Power allocation for the dithered code."""

import numpy as np
from numpy.typing import ArrayLike

from .analysis import Floats, capacity, ideal_thresholds, mrc_sinr, snr_for_rate
from .limits import as_snrs, check_request


def powers_for_sinr(sinr: Floats) -> Floats:
    """The received powers, over the noise, that give each layer `sinr` from a single block."""
    floor = np.concatenate([[1], np.cumprod(1 + sinr[:-1])])
    return np.asarray(sinr * floor)


def adaptive_powers(powers: ArrayLike, snrs: ArrayLike, rate: float) -> Floats:
    """The paper's next row of powers, after the rows `powers` arrived with the linear `snrs`.

    It makes up the information that each layer lacks of its share of `rate`, and sums to 1.
    """
    if np.ndim(powers) > 2:
        raise ValueError(f"powers must have the shape (blocks, layers), not {np.shape(powers)}")
    sinr = mrc_sinr(powers, as_snrs("snrs", snrs))
    lacking = rate / sinr.shape[1] - capacity(sinr).sum(axis=0)
    if not lacking.max() > 0:
        raise ValueError(f"the blocks received already carry rate {rate:g} in every layer")
    row = powers_for_sinr(snr_for_rate(np.maximum(lacking, 0)))
    return np.asarray(row / row.sum())


def power_allocation(layers: int, blocks: int, rate: float) -> Floats:
    """The paper's recursive allocation: shape (blocks, layers), each row summing to 1.

    Each block makes up the information that every layer lacks at that block's ideal threshold.
    """
    check_request(layers, blocks, rate)
    powers = np.empty((blocks, layers))
    for m, snr in enumerate(ideal_thresholds(blocks, rate)):
        powers[m] = adaptive_powers(powers[:m], snr, rate)
    return powers


def mrc_power_allocation(layers: int, blocks: int, rate: float) -> tuple[Floats, Floats]:
    """The allocation that allows for the loss of MRC, and the linear thresholds it reaches.

    MRC adds SINRs, where `power_allocation` counts on adding information. Here each block makes up
    the SINR that every layer lacks of 2^(rate / L) - 1, at the lowest SNR where unit power can.
    """
    from scipy.optimize import brentq  # half a second that only a design should pay

    check_request(layers, blocks, rate)
    needed = snr_for_rate(rate / layers)
    powers = np.empty((blocks, layers))
    thresholds = np.empty(blocks)

    def row(m: int, snr: float) -> Floats:
        lacking = needed - mrc_sinr(powers[:m], snr).sum(axis=0)
        return powers_for_sinr(np.maximum(lacking, 0)) / snr

    def excess_power(log_snr: float, m: int) -> float:
        return float(row(m, np.exp(log_snr)).sum() - 1)

    for m, ideal in enumerate(ideal_thresholds(blocks, rate)):
        highest = thresholds[m - 1] if m else 2 * ideal
        thresholds[m] = np.exp(brentq(excess_power, np.log(ideal / 2), np.log(highest), args=(m,)))
        powers[m] = row(m, thresholds[m])
        powers[m] /= powers[m].sum()
    return powers, thresholds
