"""Checks that turn a caller's mistake into an error that names the argument."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_BLOCK_INDEX = 2**64 - 1


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be a whole number, not {value!r:.40}")
    number = int(value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {number}")
    return number


def real_number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float from `low` to `high`, which NaN is not."""
    if not isinstance(value, int | float | np.integer | np.floating):
        raise TypeError(f"{name} must be a number, not {value!r:.40}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return float(value)


def complex_vector(name: str, values: ArrayLike, *, allow_real: bool) -> NDArray[np.complex64]:
    """Return `values` as one-dimensional complex64."""
    array = np.asarray(values)
    if array.dtype.kind not in ("iufc" if allow_real else "c"):
        raise TypeError(f"{name} must hold complex numbers (complex64), not {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    if array.dtype == np.complex64:
        return array
    with np.errstate(over="ignore"):  # what overflows is refused later, as an infinity
        return array.astype(np.complex64)


def real_vector(name: str, values: ArrayLike) -> NDArray[np.float32]:
    """Return `values` as one-dimensional float32."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    with np.errstate(over="ignore"):
        return array.astype(np.float32, copy=False)


def optional_weights(weights: ArrayLike | None) -> NDArray[np.complex64] | None:
    """Return a stand-in for a row of the gain matrix as complex64."""
    return None if weights is None else complex_vector("weights", weights, allow_real=True)
