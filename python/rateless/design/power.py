"""Power allocation for the dithered code."""

import numpy as np

from .analysis import Floats, capacity, ideal_thresholds, mrc_sinr, snr_for_rate
from .limits import check_request


def powers_for_sinr(sinr: Floats) -> Floats:
    """The received powers, over the noise, that give each layer `sinr` from a single block."""
    floor = np.concatenate([[1], np.cumprod(1 + sinr[:-1])])
    return np.asarray(sinr * floor)


def power_allocation(layers: int, blocks: int, rate: float) -> Floats:
    """The paper's recursive allocation: shape (blocks, layers), each row summing to 1.

    Each block makes up the information that every layer lacks at that block's ideal threshold.
    """
    check_request(layers, blocks, rate)
    powers = np.empty((blocks, layers))
    for m, snr in enumerate(ideal_thresholds(blocks, rate)):
        lacking = rate / layers - capacity(mrc_sinr(powers[:m], snr)).sum(axis=0)
        row = powers_for_sinr(snr_for_rate(np.maximum(lacking, 0)))
        powers[m] = row / row.sum()
    return powers
