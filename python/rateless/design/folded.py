"""Folded codes: each codeword is cut into pieces, and each piece has its own column of gains.

Blocks are then short, so the thresholds lie close together even at the top of the SNR range.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codec.code import Code
from ..support.arguments import whole_number
from .analysis import BASE_RATE, capacity
from .evolution import median_sinr

Matrix = NDArray[np.complex128]
Vector = NDArray[np.float64]

STEPS = 300
# A run of rows that adds less than this share to those before it gets one threshold, at its end.
_THRESHOLD_SPACING = 0.03
# Far finer than a decoder can tell, and it halves the code file.
_DECIMALS = 4
# Soft cancellation of the layers below lets a layer do with up to this much less rate.
_DISCOUNT = 0.055
# In units of 1 / √K, the scale of a codeword's luck: what a layer gets beyond the median need.
_MARGIN = 2.35
# What is left of that efficiency with the fast turbo decoder, and no help from other layers.
_SINGLE_PASS_SHARE = 0.92


def folded_efficiency(info_bits: int, single_pass: bool = False) -> float:
    """The base code's efficiency to design a folded code for."""
    needed = float(capacity(median_sinr(info_bits))) * (1 + _MARGIN / math.sqrt(info_bits))
    return round(BASE_RATE / needed * (_SINGLE_PASS_SHARE if single_pass else 1), 3)


def folded_code(
    layers: int,
    folds: int,
    info_bits: int,
    efficiency: float,
    *,
    blocks: int | None = None,
    max_snr_db: float = 27.0,
    single_pass: bool = False,
    seed: int = 0,
    progress: Callable[[], None] | None = None,
    **fields: Any,
) -> Code:
    """Design a code for a base code that reaches `efficiency` of capacity.

    The code has `blocks` designed rows (by default layers * folds, where the matrix becomes
    unitary), and follows capacity up to `max_snr_db`. A `single_pass` code does not count on soft
    cancellation. `progress` is called after each of at most STEPS search steps. `fields` go to
    Code.
    """

    def code_with(gains: Matrix) -> Code:
        return Code(
            gains,
            layers=layers,
            folds=folds,
            info_bits=info_bits,
            efficiency=efficiency,
            **fields,
        )

    whole_number("layers", layers, 1, Code.MAX_LAYERS)
    whole_number("folds", folds, 1, Code.MAX_FOLDS)
    columns = layers * folds
    code_with(np.ones((1, columns), np.complex128))  # refuses bad sizes before the search
    blocks = columns if blocks is None else blocks
    whole_number("blocks (at most layers times folds)", blocks, 1, columns)
    if not 0.3 <= efficiency <= 1:
        raise ValueError(f"efficiency must be from 0.3 to 1, not {efficiency:g}")
    if not 0 <= max_snr_db <= 40:
        raise ValueError(f"the top SNR must be from 0 to 40 dB, not {max_snr_db:g}")

    scatter = None if single_pass else 1 / math.sqrt(info_bits)
    search = _FoldedSearch(layers, folds, blocks, BASE_RATE / efficiency, scatter, max_snr_db)
    return code_with(search.run(np.random.default_rng(seed), progress).round(_DECIMALS))


class _Target(NamedTuple):
    """The SNR from which so many blocks should decode, and each layer's MMSE there."""

    blocks: int
    snr: float
    mmse: Vector


def _crowded_margin(rung: float, scatter: float) -> float:
    """The extra rate for a layer that hears next to no noise, as found by simulation.

    Such a layer gains next to nothing from another block, so bad luck or a fade there would cost
    many. `rung` is the step from one layer's power to the next one's, in nats.
    """
    # It rises as blocks add up and rungs shorten, which is what rescues a late message.
    rising = np.interp(rung, [0.11, 0.16], [0, -0.015])
    # With long rungs, few neighbours are near enough to make up for a layer's luck.
    lonely = np.interp(rung, [0.18, 0.33], [0.4, 3.4]) * scatter
    return float(rising + lonely)


def _soft_shares(layers: int, folds: int, nats: float, scatter: float, blocks: int) -> Vector:
    """Each layer's rate under soft cancellation, over the rate that it would need alone."""
    rung = nats * folds / blocks
    # The share of a layer's disturbance that is not noise. Once there are nearly as many blocks as
    # columns, the filter removes that part and nothing is left to cancel.
    crowded = -np.expm1(-rung * np.arange(layers))
    overlap = min(1.0, 2.5 * (1 - blocks / (layers * folds)))
    discount = _DISCOUNT * (np.sqrt(crowded) - crowded**5)
    shares: Vector = 1 + overlap * (_crowded_margin(rung, scatter) * crowded**5 - discount)
    return shares


def _threshold(layers: int, folds: int, rate: float, scatter: float | None, blocks: int) -> _Target:
    """`scatter` is None for a single pass, in which all layers need the same."""
    nats = rate * math.log(2)
    layer_nats = np.full(layers, nats)
    if scatter is not None:
        layer_nats *= _soft_shares(layers, folds, nats, scatter, blocks)
    snr = math.expm1(min(folds * layer_nats.sum() / blocks, math.log(1e6)))
    return _Target(blocks, snr, np.exp(-layer_nats))


class _FoldedSearch:
    """Least squares on every layer's mean square error, over all thresholds."""

    def __init__(
        self,
        layers: int,
        folds: int,
        blocks: int,
        rate: float,
        scatter: float | None,
        top_db: float,
    ) -> None:
        self.layers, self.folds = layers, folds
        nats = layers * folds * rate * math.log(2)
        first = min(math.ceil(nats / math.log1p(10 ** (top_db / 10))), blocks)

        counts = [first]
        while counts[-1] < blocks:
            counts.append(min(counts[-1] + max(1, int(counts[-1] * _THRESHOLD_SPACING)), blocks))
        self.thresholds = [_threshold(layers, folds, rate, scatter, m) for m in counts]

        # Successive decoding from m blocks wants total powers that rise as exp(nats / m * height).
        # Each later row makes up the difference between two such ladders.
        height = (np.arange(layers * folds) // folds + 0.5) / layers
        totals = np.arange(first, blocks + 1)[:, None]
        ladders = np.exp(nats / totals * (height - 1))
        ladders *= totals / ladders.sum(axis=1, keepdims=True)
        powers = np.vstack([np.tile(ladders[0] / first, (first, 1)), np.diff(ladders, axis=0)])
        self.scale = np.sqrt(np.maximum(powers, 0.1 * ladders[0] / first))

    def run(self, rng: np.random.Generator, progress: Callable[[], None] | None) -> Matrix:
        from scipy.optimize import minimize  # half a second that only a search should pay

        start = self.scale * np.exp(2j * np.pi * rng.random(self.scale.shape))
        start = np.linalg.qr(start.T)[0].T  # only orthogonal rows reach capacity
        result = minimize(
            self.cost,
            np.ascontiguousarray(start / self.scale).view(np.float64).ravel(),
            jac=True,
            method="L-BFGS-B",
            callback=lambda _: progress() if progress else None,
            options={"maxiter": STEPS, "ftol": 1e-12, "gtol": 1e-12},
        )
        return self.matrix(result.x)[0]

    def matrix(self, x: Vector) -> tuple[Matrix, Vector]:
        """The gain matrix at `x`, and the lengths that its rows were divided by."""
        rows = x.view(np.complex128).reshape(self.scale.shape) * self.scale
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return rows / lengths, lengths

    def cost(self, x: Vector) -> tuple[float, Vector]:
        """The sum of squared errors at `x`, and its gradient."""
        gains, lengths = self.matrix(x)
        gram = np.zeros((gains.shape[1],) * 2, np.complex128)
        by_gains = np.zeros_like(gains)
        cost, done = 0.0, 0
        for m, snr, mmse in self.thresholds:
            gram += gains[done:m].conj().T @ gains[done:m]
            done = m
            part, by_rows = self.threshold_cost(gains[:m], gram, snr, mmse)
            cost += part
            by_gains[:m] += by_rows
        by_gains -= gains * np.sum(gains.conj() * by_gains, axis=1, keepdims=True).real
        return cost, (by_gains * self.scale / lengths).view(np.float64).ravel()

    def threshold_cost(
        self, rows: Matrix, gram: Matrix, snr: float, mmse: Vector
    ) -> tuple[float, Matrix]:
        """One threshold's share of the cost, and its gradient with respect to `rows`."""
        from scipy.linalg import blas, lapack

        # With I + snr GᴴG = UᴴU and V = U⁻¹, layer l's error covariance, once the layers above it
        # are cancelled, is V_ll V_llᴴ. Its trace counts the layer's other pieces as interference.
        layers, folds = self.layers, self.folds
        inverse = lapack.ztrtri(lapack.zpotrf(np.eye(len(gram)) + snr * gram)[0])[0]
        index = np.arange(layers)
        own = inverse.reshape(layers, folds, layers, folds)[index, :, index, :]
        error = np.sum(np.abs(own) ** 2, axis=(1, 2)) / folds / mmse - 1

        middle = own.conj().transpose(0, 2, 1) @ own
        middle *= (-4 * snr / folds / mmse * error)[:, None, None]
        left = blas.ztrmm(1, inverse, rows, side=1).reshape(-1, layers, folds).transpose(1, 0, 2)
        left = (left @ middle).transpose(1, 0, 2).reshape(rows.shape)
        return float(error @ error), blas.ztrmm(1, inverse, left, side=1, trans_a=2)
