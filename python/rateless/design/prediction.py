"""The thresholds of a finished code."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..codec.code import Code, native
from .analysis import BASE_RATE, Floats, mrc_sinr, snr_for_rate

# A threshold outside -60 to 70 dB counts as out of reach.
_LOG_SNR_RANGE = (math.log(1e-6), math.log(1e7))


def design_sinr(code: Code) -> float:
    """The SINR that the code's design gives each layer at a threshold."""
    if code.efficiency is None:
        return code.required_sinr
    return float(snr_for_rate(BASE_RATE / code.efficiency))


def thresholds(code: Code, blocks: Sequence[int], sinr: float | None = None) -> Floats:
    """The lowest linear SNR at which every layer has `sinr`, for each number of blocks.

    `sinr` defaults to the one the code was designed for. The threshold is infinite where the
    layers below interfere too much at any SNR. A dithered code is combined by MRC, others by MMSE.
    """
    from scipy.optimize import brentq  # half a second that only a design should pay

    native(code)  # refuses anything but a Code
    needed = design_sinr(code) if sinr is None else sinr
    rows = np.array([code.row(m) for m in range(max(blocks))], dtype=np.complex128)

    def margin(log_snr: float, count: int) -> float:
        return float(_layer_sinr(code, rows[:count], math.exp(log_snr)).min() - needed)

    return np.array(
        [
            math.exp(brentq(margin, *_LOG_SNR_RANGE, args=(count,), xtol=1e-6))
            if margin(_LOG_SNR_RANGE[0], count) < 0 < margin(_LOG_SNR_RANGE[1], count)
            else math.inf
            for count in blocks
        ]
    )


def _layer_sinr(code: Code, rows: NDArray[np.complex128], snr: float) -> Floats:
    if code.dithered:
        return np.asarray(mrc_sinr(np.abs(rows) ** 2, snr).sum(axis=0))
    # With I + snr GᴴG = C Cᴴ, the inverse of layer l's diagonal block of C holds its errors once
    # the layers above it are cancelled.
    layers, folds = code.layers, code.folds
    factor = np.linalg.cholesky(np.eye(layers * folds) + snr * rows.conj().T @ rows)
    index = np.arange(layers)
    own = factor.reshape(layers, folds, layers, folds)[index, :, index, :]
    return np.asarray(folds / np.sum(np.abs(np.linalg.inv(own)) ** 2, axis=(1, 2)) - 1)
