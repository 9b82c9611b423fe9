"""The sizes and rates that the designer accepts, checked before any work starts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.arguments import real_number, whole_number

MAX_LAYERS = 64
MAX_BLOCKS = 4096
# The first threshold is 2^rate - 1. At 120 dB a double still resolves the noise beside the signal.
MAX_RATE = 40.0
MIN_RATE = 1e-4


def check_rate(rate: float) -> None:
    """Refuse a rate that is not positive or that no threshold can be computed for."""
    real_number("rate (bits a symbol)", rate, MIN_RATE, MAX_RATE)


def check_request(layers: int, blocks: int, rate: float) -> None:
    """Refuse a design request outside the limits."""
    whole_number("layers", layers, 1, MAX_LAYERS)
    whole_number("blocks", blocks, 1, MAX_BLOCKS)
    check_rate(rate)


def as_snrs(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Return one SNR, or a list or column of them, as a vector. Any other shape is refused."""
    snrs = np.asarray(values, dtype=np.float64)
    if snrs.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"{name} must hold one SNR for each block, not have the shape {snrs.shape}; "
            "make one call for each message"
        )
    return snrs.ravel()


def as_matrix(gains: ArrayLike) -> NDArray[np.complex128]:
    """Return `gains` as a complex matrix, refusing other shapes and values that are not finite."""
    matrix = np.asarray(gains, dtype=np.complex128)
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"gains must have the shape (blocks, layers), not {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise ValueError("gains holds a NaN or an infinity")
    return matrix
