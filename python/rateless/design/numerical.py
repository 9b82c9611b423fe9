"""Gain matrices for any number of layers and blocks, by numerical search."""

import math

import numpy as np
from numpy.typing import NDArray

from ..support.arguments import whole_number
from .analysis import layer_rates, layered_thresholds, shortfall, snr_for_rate
from .limits import MAX_RATE, check_request
from .perfect import closed_form, first_row, has_closed_form

Matrix = NDArray[np.complex128]

# A search step factorises one L x L matrix for each block; this keeps a design to about a minute.
MAX_ENTRIES = 2048
# Least squares finds the valley; higher norms of the shortfall then level its worst entries.
_NORMS = (2, 8, 32)
_STEPS = 1500
# Restarts escape poor valleys, which only small matrices have few enough freedoms to fall into.
_MAX_STARTS = 12
_RESTART_ENTRIES = 200
# Matrices that are alike at whole blocks can be points apart between them: this breaks the tie.
_HALF_BLOCK_WEIGHT = 0.005


def gain_matrix(layers: int, blocks: int, rate: float, *, seed: int = 0, kappa: int = 1) -> Matrix:
    """Design the (blocks, layers) gain matrix of a code with ceiling `rate`.

    Rows have unit norm and column 0 is decoded last. A closed form is used where one exists;
    otherwise a search, repeatable by `seed`, makes the worst `shortfall` as small as it can.

    `kappa` above 1 packs the thresholds more densely. The code then carries kappa * rate bits a
    symbol of one block and is decodable from block kappa on, at rate * kappa / m after m blocks.
    """
    check_request(layers, blocks, rate)
    whole_number("kappa", kappa, 1, blocks)
    rate *= kappa
    if rate > MAX_RATE:
        raise ValueError(f"kappa times the rate must be at most {MAX_RATE:g}, not {rate:g}")
    if layers * blocks > MAX_ENTRIES:
        raise ValueError(
            f"{layers} layers by {blocks} blocks is too large to search: "
            f"the limit is {MAX_ENTRIES} entries"
        )
    if has_closed_form(layers, blocks, rate):
        return closed_form(layers, rate)
    if layers == 1 or blocks == 1:
        return np.tile(first_row(layers, rate), (blocks, 1)).astype(np.complex128)

    def score(gains: Matrix) -> float:
        whole = shortfall(gains, rate)[kappa - 1 :].max()
        return float(whole + _HALF_BLOCK_WEIGHT * _half_block_shortfall(gains, rate, kappa))

    rng = np.random.default_rng(seed)
    search = _Search(layers, blocks, rate, kappa)
    starts = min(_MAX_STARTS, max(1, _RESTART_ENTRIES // (layers * blocks)))
    return min((search.run(rng) for _ in range(starts)), key=score)


def _half_block_shortfall(gains: Matrix, rate: float, blocks: int) -> float:
    """The worst shortfall when half of the next block follows `blocks` whole ones."""
    snr = snr_for_rate(rate / (blocks + 0.5))
    rates = (layer_rates(gains[:blocks], snr) + layer_rates(gains[: blocks + 1], snr)) / 2
    return float(1 - rates.min() * gains.shape[1] / rate)


class _Search:
    """One descent from a random start. The first row is known, so only the others move."""

    def __init__(self, layers: int, blocks: int, rate: float, kappa: int) -> None:
        self.shape = (blocks - 1, layers)
        self.first = first_row(layers, rate)
        self.target_nats = rate / layers * math.log(2)
        self.skipped = max(kappa - 1, 1)
        thresholds = layered_thresholds(layers, blocks, rate)
        self.snr = thresholds[self.skipped :, None, None]
        # An entry matters in proportion to the ladder of its block; L-BFGS needs that evened out.
        ladders = [first_row(layers, rate / m) for m in range(2, blocks + 1)]
        self.scale = np.array(ladders)

    def run(self, rng: np.random.Generator) -> Matrix:
        from scipy.optimize import minimize  # half a second that only a search should pay

        x = np.exp(2j * np.pi * rng.random(self.shape)).view(np.float64).ravel()
        options = {"maxiter": _STEPS, "maxcor": 20, "ftol": 1e-9, "gtol": 1e-9}
        for norm in _NORMS:
            x = minimize(self.cost, x, args=(norm,), jac=True, method="L-BFGS-B", options=options).x
        gains = self.matrix(x)[0]
        return np.asarray(gains * np.exp(-1j * np.angle(gains[:, :1])))

    def matrix(self, x: NDArray[np.float64]) -> tuple[Matrix, NDArray[np.float64]]:
        """The gain matrix at `x`, and the lengths that its free rows were divided by."""
        rows = x.view(np.complex128).reshape(self.shape) * self.scale
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return np.vstack([self.first, rows / lengths]), lengths

    def cost(self, x: NDArray[np.float64], norm: int) -> tuple[float, NDArray[np.float64]]:
        """The norm of all shortfalls at `x`, and its gradient."""
        gains, lengths = self.matrix(x)
        gram = np.cumsum(gains.conj()[:, :, None] * gains[:, None, :], axis=0)[self.skipped :]
        factor = np.linalg.cholesky(np.eye(self.shape[1]) + self.snr * gram)
        nats = 2 * np.log(np.diagonal(factor, axis1=1, axis2=2).real)
        error = 1 - nats / self.target_nats
        if norm > 2:
            error = np.maximum(error, 0)
        size = max(np.abs(error).max(), 1e-15)
        cost = size * max(np.sum((error / size) ** norm), 1) ** (1 / norm)
        by_nats = -((error / cost) ** (norm - 1)) / self.target_nats

        # With A = C Cᴴ, the gradient of Σ w_l ln C_ll² with respect to A is C⁻ᴴ diag(w) C⁻¹.
        inverse = np.linalg.inv(factor)
        by_gram = self.snr * (inverse.conj().transpose(0, 2, 1) * by_nats[:, None, :]) @ inverse
        # A row takes part in its own threshold and in every later one.
        later = np.cumsum(by_gram[::-1], axis=0)[::-1]
        later = later[np.maximum(np.arange(1, len(gains)) - self.skipped, 0)]
        rows = gains[1:]
        by_rows = 2 * (rows[:, None, :] @ later)[:, 0]
        by_rows -= rows * np.sum(rows.conj() * by_rows, axis=1, keepdims=True).real
        return float(cost), (by_rows * self.scale / lengths).view(np.float64).ravel()
