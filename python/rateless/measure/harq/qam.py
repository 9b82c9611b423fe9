"""LTE's square Gray constellations. `order` is the bits a symbol: 2, 4, 6 or 8."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

ORDERS = (2, 4, 6, 8)

_TABLE_DB = np.arange(-50, 40.01, 0.25)
_TINY = 1e-30  # caps an LLR at 69


@functools.cache
def _axis(order: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The amplitudes of one axis, and the bits that label each."""
    count = order // 2
    labels = np.arange(2**count)[:, None] >> np.arange(count)[::-1] & 1
    amplitudes = np.zeros(2**count)
    for position in reversed(range(count)):
        amplitudes = (1 - 2 * labels[:, position]) * (2 ** (count - 1 - position) - amplitudes)
    return amplitudes / np.sqrt(2 * np.mean(amplitudes**2)), labels.astype(np.float64)


def modulate(bits: NDArray[np.uint8], order: int) -> NDArray[np.complex128]:
    """Symbols of unit mean power. Even bits go to the real axis and odd bits to the imaginary."""
    count = order // 2
    index = (1 << np.arange(count)[::-1]) @ bits.reshape(-1, count, 2)
    return np.asarray(_axis(order)[0][index].view(np.complex128).ravel())


def demodulate(symbols: NDArray[np.complex128], snr: ArrayLike, order: int) -> NDArray[np.float32]:
    """Exact LLRs of equalised symbols, at one linear SNR or one for each."""
    per_axis = np.repeat(np.broadcast_to(snr, symbols.shape), 2)
    llr = _axis_llr(symbols.view(np.float64), per_axis, order)
    return llr.reshape(len(symbols), 2, -1).transpose(0, 2, 1).ravel().astype(np.float32)


def bit_information(snr: ArrayLike, order: int) -> NDArray[np.float64]:
    """The mean information in one coded bit, at each linear SNR."""
    snr_db = 10 * np.log10(np.maximum(snr, _TINY))
    return np.asarray(np.exp(np.interp(snr_db, _TABLE_DB, _log_information(order))))


def _axis_llr(
    values: NDArray[np.float64], snr: NDArray[np.float64], order: int
) -> NDArray[np.float64]:
    amplitudes, labels = _axis(order)
    distance = (values - amplitudes[:, None]) ** 2 * snr
    likelihood = np.exp(np.maximum(distance.min(axis=0) - distance, np.log(_TINY)))
    return np.asarray(np.log((labels.T @ likelihood) / ((1 - labels.T) @ likelihood)).T)


@functools.cache
def _log_information(order: int) -> NDArray[np.float64]:
    """At each SNR of the table, by Gauss-Hermite quadrature over the noise."""
    amplitudes, labels = _axis(order)
    nodes, weights = np.polynomial.hermite.hermgauss(24)
    snr = 10 ** (_TABLE_DB[:, None, None] / 10)
    values = amplitudes[:, None] + nodes / np.sqrt(snr)
    llr = _axis_llr(values.ravel(), np.broadcast_to(snr, values.shape).ravel(), order)
    wrongness = llr.reshape(*values.shape, -1) * (1 - 2 * labels)[:, None, :]
    doubt = np.logaddexp(0, wrongness).mean(axis=(1, 3)) @ weights / weights.sum()
    return np.asarray(np.log(1 - doubt / np.log(2)))
