"""Thresholds, rates and losses of layered rateless codes.

Rates are bits per complex symbol and SNRs are linear. Entry m - 1 of a result belongs to m blocks.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.arguments import whole_number
from .limits import MAX_BLOCKS, as_matrix, as_snrs, check_rate, check_request

Floats = NDArray[np.float64]

# The rate-1/3 turbo code on QPSK, without its tail and CRC.
BASE_RATE = 2 / 3


def capacity(snr: ArrayLike) -> Floats:
    """log2(1 + snr)."""
    return np.log1p(np.asarray(snr, dtype=np.float64)) / math.log(2)


def snr_for_rate(rate: ArrayLike) -> Floats:
    """The SNR whose capacity is `rate`."""
    return np.expm1(np.asarray(rate, dtype=np.float64) * math.log(2))


def prescale(rate: float, efficiency: float) -> float:
    """The rate to design for when the base code reaches only `efficiency` of capacity."""
    if not 0 < efficiency <= 1:
        raise ValueError(f"efficiency must be above 0 and at most 1, not {efficiency:g}")
    return rate / efficiency


def ideal_thresholds(blocks: int, rate: float) -> Floats:
    """The SNR at which a perfect code of ceiling `rate` decodes from 1, 2, ... blocks."""
    whole_number("blocks", blocks, 1, MAX_BLOCKS)
    check_rate(rate)
    return snr_for_rate(rate / np.arange(1, blocks + 1))


def layered_thresholds(layers: int, blocks: int, rate: float) -> Floats:
    """The lowest thresholds that any code made of `layers` repeated codewords can have.

    Past L blocks there are no new dimensions to fill, so more blocks only add energy.
    """
    check_request(layers, blocks, rate)
    m = np.arange(1, blocks + 1)
    dimensions = np.minimum(m, layers)
    return snr_for_rate(rate / dimensions) * dimensions / m


def layering_loss_db(layers: int, blocks: int, rate: float) -> Floats:
    """How far each layered threshold lies above the ideal one."""
    return 10 * np.log10(layered_thresholds(layers, blocks, rate) / ideal_thresholds(blocks, rate))


def layer_rates(gains: ArrayLike, snr: ArrayLike) -> Floats:
    """The rate of each layer under MMSE combining, with the layers above it cancelled.

    Every row of `gains` is received, at `snr`: one value, or one for each row.
    """
    matrix = as_matrix(gains)
    snrs = as_snrs("snr", snr)[:, None]
    if len(snrs) not in (1, len(matrix)) or not np.all(np.isfinite(snrs) & (snrs >= 0)):
        raise ValueError("snr must be linear and finite: one value, or one for each row")
    received = np.sqrt(snrs) * matrix
    # R is the Cholesky factor of I + snr GᴴG, found without squaring the condition number.
    factor = np.linalg.qr(np.vstack([received, np.eye(matrix.shape[1])]), mode="r")
    return np.asarray(2 * np.log2(np.abs(np.diagonal(factor))))


def mrc_sinr(powers: ArrayLike, snr: ArrayLike) -> Floats:
    """The SINR that each dithered block gives each layer, shaped like `powers`.

    Layers below count as white noise. Maximal ratio combining adds these down a column.
    """
    received = as_snrs("snr", snr)[:, None] * np.asarray(powers, np.float64)
    return np.asarray(received / (1 + np.cumsum(received, axis=1) - received))


def shortfall(gains: ArrayLike, rate: float) -> Floats:
    """The fraction by which each layer misses rate / L at each layered threshold.

    The result is shaped like `gains`, whose rows have unit norm. A surplus is negative.
    """
    matrix = as_matrix(gains)
    blocks, layers = matrix.shape
    thresholds = layered_thresholds(layers, blocks, rate)
    rates = [layer_rates(matrix[: m + 1], snr) for m, snr in enumerate(thresholds)]
    return np.asarray(1 - np.array(rates) * layers / rate)


def dithered_efficiency_bound(layer_rate: ArrayLike, *, linear: bool = False) -> Floats:
    """The efficiency that dither and MRC guarantee with a perfect base code of `layer_rate`.

    With `linear`, the looser first-order bound.
    """
    nats = np.asarray(layer_rate, dtype=np.float64) * math.log(2)
    if not (np.isfinite(nats) & (nats > 0)).all():
        raise ValueError(f"layer_rate must be positive, not {layer_rate!r}")
    return np.asarray(1 - nats / 2 if linear else nats / np.expm1(nats))
