"""State evolution: the thresholds of iterative soft cancellation, without decoding anything.

Each layer is reduced to the variance that is left of it once its soft estimate is cancelled. The
MMSE filter turns the variances into SINRs, and the turbo code's error curve turns those back.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ..codec.code import Code
from .analysis import Floats

Matrix = NDArray[np.complex128]

# The deviation of one codeword's threshold, as a share of it, times √K.
_LUCK = 1.7
# Which layers are unlucky matters, so a threshold is the mean over this many random orders.
_ORDERS = 4
# As in lib/code/schedule.cc, no message is tried with less than this share of what it needs.
_LEAST_INFORMATION = 0.995
_PRECISION = 0.004  # of the logarithm of an SNR: 0.02 dB
_MOST_SNR = 1e5  # the decoder takes any more as this much


def median_sinr(info_bits: int) -> float:
    """The SINR at which half of all codewords decode."""
    return 0.66 + 10 / info_bits


def remaining_variance(ratio: Floats) -> Floats:
    """What is left of a layer whose SINR is `ratio` times its threshold: a fit to log-MAP.

    lib/code/schedule.cc plans its visits with the same curve.
    """
    return np.asarray(np.maximum(1 - ratio**4, 0) ** 0.375)


def predicted_thresholds(code: Code, blocks: Sequence[int]) -> Floats:
    """The linear SNR at which a typical message decodes from each number of blocks.

    It is infinite where more SNR does not help. `code` has no dither, and `blocks` ends before any
    fresh parity.
    """
    rows = np.array([code.row(m) for m in range(max(blocks))], dtype=np.complex128)
    luck = [NormalDist().inv_cdf((i + 0.5) / code.layers) for i in range(code.layers)]
    needs = median_sinr(code.info_bits) * np.exp(_LUCK / math.sqrt(code.info_bits) * np.array(luck))
    rng = np.random.default_rng(0)
    orders = [rng.permutation(needs) for _ in range(_ORDERS)]
    return np.array([np.median([_threshold(rows[:m], order) for order in orders]) for m in blocks])


def _threshold(rows: Matrix, needs: Floats) -> float:
    """By bisection. Each try goes on from where the last failure stalled, as the decoder would."""
    nats = _LEAST_INFORMATION * np.log1p(needs).mean() * rows.shape[1] / min(rows.shape)
    low = min(nats + math.log(-math.expm1(-nats) * min(rows.shape) / len(rows)), 20.0)
    high, step = math.inf, 0.05
    stalled = np.ones(len(needs))
    while high - low > _PRECISION:
        tried = min(low + step, (low + high) / 2)
        if tried > math.log(_MOST_SNR):
            return math.inf
        variances = _evolve(rows, math.exp(tried), needs, stalled)
        if variances.any():
            low, stalled, step = tried, variances, 2 * step
        else:
            high = tried
    return math.exp(high)


def _evolve(rows: Matrix, snr: float, needs: Floats, variances: Floats) -> Floats:
    """The layers' variances once they stop falling."""
    heard, folds = rows * math.sqrt(snr), rows.shape[1] // len(needs)
    fall, audible = (0.06, 0.3) if snr < 25 else (0.03, 0.2)  # gates_at() in lib/code/schedule.cc
    variances = variances.copy()
    while (left := np.flatnonzero(variances)).size:
        sinr = _sinr(heard[:, np.repeat(variances > 0, folds)], np.repeat(variances[left], folds))
        layer_sinr = np.expm1(np.log1p(sinr).reshape(-1, folds).mean(axis=1))
        ratio = layer_sinr / needs[left]
        fallen = remaining_variance(ratio)
        visited = (ratio**4 > audible) & ((variances[left] - fallen > fall) | (ratio >= 1))
        if not visited.any():
            break
        variances[left[visited]] = fallen[visited]
    return variances


def _sinr(columns: Matrix, variances: Floats) -> Floats:
    """Of each column h under MMSE: b / (1 - v b), with b = hᴴ (I + H V Hᴴ)⁻¹ h."""
    from scipy.linalg import blas, lapack  # half a second that only a design should pay

    covariance = blas.zherk(1, columns * np.sqrt(variances), lower=1) + np.eye(len(columns))
    whitened = blas.ztrsm(1, lapack.zpotrf(covariance, lower=1)[0], columns, lower=1)
    strength = np.sum(whitened.real**2 + whitened.imag**2, axis=0)
    return np.asarray(strength / (1 - variances * strength))
