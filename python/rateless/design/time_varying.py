"""Weights for a channel whose gain changes from block to block and is reported to the sender."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .analysis import Floats, capacity, mrc_sinr, snr_for_rate
from .limits import as_snrs, check_rate
from .perfect import first_row, orthogonal_row
from .power import powers_for_sinr
from .prediction import design_sinr

if TYPE_CHECKING:
    from ..codec.code import Code

Complexes = NDArray[np.complex128]

# Above this, the closed form has no solution for gains near zero or near the first threshold.
MAX_RATE_TIME_VARYING = math.log2(2 + math.sqrt(5))
# A message that should have decoded and did not: aim this fraction of a layer's rate higher.
_LEAST_STEP = 0.02
# Reports above 100 dB say nothing more, and would swamp the noise term in a double.
_MAX_SNR = 1e10
_PHASE_SWEEPS = 30


def time_varying_matrix(rate: float, first_snr: float) -> Complexes:
    """The perfect code of 3 layers and 2 blocks, given the linear SNR of its first block."""
    check_rate(rate)
    if rate >= MAX_RATE_TIME_VARYING:
        raise ValueError(
            f"the time-varying closed form holds below {MAX_RATE_TIME_VARYING:.2f} bits a symbol, "
            f"not at {rate:g}: some gains would leave no second row orthogonal to the first"
        )
    power = 2**rate - 1
    if not 0 <= first_snr <= power:
        raise ValueError(f"first_snr must be from 0 to the threshold {power:g}, not {first_snr:g}")
    y, b = 2 ** (rate / 3), first_snr / power  # the paper's x² and |β₁|²
    lowest = (y - 1) * (1 + first_snr)
    middle = (
        (y - 1) / (1 + first_snr) * (y + b * (y**5 + y**4 - y**3 - y**2 - y + 1) - first_snr**2)
    )
    first = first_row(3, rate)
    powers = np.array([lowest, middle, power - lowest - middle]) / power
    return np.array([first, orthogonal_row(first, powers)])


def next_row(code: "Code", rows: ArrayLike, snrs: ArrayLike) -> NDArray[np.complex64]:
    """The unit-norm weights for the next block of a message.

    `rows` are the weights of the blocks sent so far, and `snrs` the linear SNR that each arrived
    with: 0 for a lost block. The new row brings every layer to its design SINR together, at the
    lowest SNR it can. A dithered code gets the adaptive power allocation, for MRC. Any other gets
    weights for MMSE combining, which equal `time_varying_matrix` wherever that exists.
    """
    if code.folds != 1:
        raise ValueError(
            f"gain feedback needs a code that is not folded; this has {code.folds} folds"
        )
    reported = as_snrs("snrs", snrs)
    sent = np.asarray(rows, dtype=np.complex128)
    if sent.shape[1:] not in ((), (code.layers,)):
        raise ValueError(f"rows must have the shape (blocks, {code.layers}), not {sent.shape}")
    if sent.size != reported.size * code.layers or not np.isfinite(sent).all():
        raise ValueError(
            f"rows must hold {code.layers} finite weights for each of the {reported.size} SNRs"
        )
    first = np.asarray(code.gains[0])
    if code.layers == 1 or reported.size == 0:
        return first.astype(np.complex64)
    # Reports come off the air: one that makes no sense counts as a lost block.
    reported = np.clip(np.nan_to_num(reported), 0, _MAX_SNR)
    choose = _mrc_row if code.dithered else _mmse_row
    row = choose(sent.reshape(-1, code.layers), reported, float(capacity(design_sinr(code))))
    return np.asarray(row / np.linalg.norm(row), dtype=np.complex64)


def _target(rates: Floats, layer_rate: float) -> float:
    """The rate that the next block should bring every layer to."""
    return max(layer_rate, float(rates.min()) + _LEAST_STEP * layer_rate)


def _mrc_row(rows: Complexes, snrs: Floats, layer_rate: float) -> Complexes:
    sinr = mrc_sinr(np.abs(rows) ** 2, snrs).sum(axis=0)
    lacking = snr_for_rate(_target(capacity(sinr), layer_rate)) - sinr
    return np.sqrt(powers_for_sinr(np.maximum(lacking, 0))).astype(np.complex128)


def _mmse_row(rows: Complexes, snrs: Floats, layer_rate: float) -> Complexes:
    """The received row of least energy that makes up what each layer lacks.

    With RᴴR = I + GᴴSG, a new row u R adds to each layer what the powers |u|² would give it on a
    plain channel. That fixes the magnitudes of u and leaves its phases to shorten u R.
    """
    received = np.sqrt(snrs)[:, None] * rows
    factor = np.linalg.qr(np.vstack([received, np.eye(rows.shape[1])]), mode="r")
    rates = 2 * np.log2(np.abs(np.diagonal(factor)))
    lacking = np.maximum(_target(rates, layer_rate) - rates, 0)
    terms = np.sqrt(powers_for_sinr(snr_for_rate(lacking)))[:, None] * factor
    # An uneven start: real phases are a saddle point that the sweeps could not leave.
    phases = np.exp(1j * np.arange(len(terms)) ** 2)
    coupling = terms @ terms.conj().T
    np.fill_diagonal(coupling, 0)
    for _ in range(_PHASE_SWEEPS):
        for layer in range(len(terms)):
            phases[layer] = -np.exp(1j * np.angle(phases @ coupling[:, layer]))
    return np.asarray(phases @ terms)
