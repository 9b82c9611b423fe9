"""Turn what callers pass into what the compiled codec takes, or say what is wrong with it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _lte
from ..support.arguments import whole_number

Bits = NDArray[np.uint8]
Llrs = NDArray[np.float32]

_HUGE = 2**62  # lets the compiled check name the nearest sizes
_BIT_TYPE = np.dtype(np.uint8)
_LLR_TYPE = np.dtype(np.float32)
_MODES = {"fast": _lte.Mode.fast, "accurate": _lte.Mode.accurate}
_CRCS = {"24A": _lte.Crc.crc24a, "24B": _lte.Crc.crc24b}


def as_bits(values: ArrayLike) -> Bits:
    array = np.asarray(values)
    if array.dtype == _BIT_TYPE:
        return array  # the compiled code checks these values, much faster
    if array.dtype.kind not in "biu" and array.size:
        raise TypeError(f"bits must be an array of integers or booleans, not {array.dtype}")
    if np.any((array < 0) | (array > 1)):
        raise ValueError("bits must be 0 or 1")
    return array.astype(np.uint8)


def as_llrs(values: ArrayLike) -> Llrs:
    array = np.asarray(values)
    if array.dtype == _LLR_TYPE:
        return array
    if array.dtype.kind not in "fi":
        raise TypeError(f"LLRs must be signed real numbers, positive for 1, not {array.dtype}")
    with np.errstate(over="ignore"):  # too large for float32 is as good as certain
        return array.astype(np.float32)


def as_block_size(value: int) -> int:
    size = whole_number("block size", value, -_HUGE, _HUGE)
    _lte.check_block_size(size)
    return size


def as_iterations(value: int) -> int:
    if type(value) is int and 1 <= value <= _lte.MAX_ITERATIONS:
        return value  # the full check would add a tenth to a short codeword's time
    return whole_number("iterations", value, 1, _lte.MAX_ITERATIONS)


def as_mode(name: str) -> _lte.Mode:
    if name not in _MODES:
        raise ValueError(f"unknown mode {name!r}; use 'fast' or 'accurate'")
    return _MODES[name]


def as_crc(name: str) -> _lte.Crc:
    if name not in _CRCS:
        raise ValueError(f"unknown CRC {name!r}; use '24A' or '24B'")
    return _CRCS[name]


def as_optional_crc(name: str | None) -> _lte.Crc | None:
    return None if name is None else as_crc(name)
