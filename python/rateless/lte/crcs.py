"""CRC24A, which guards a transport block, and CRC24B, which guards a code block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _lte
from .arguments import Bits, as_bits, as_crc

CRC_BITS = 24


def crc(bits: ArrayLike, kind: str = "24A") -> Bits:
    """The 24 parity bits, of shape (..., 24), for `kind` "24A" or "24B"."""
    parity = _lte.crc(as_bits(bits), as_crc(kind))
    return (parity[..., None] >> np.arange(CRC_BITS)[::-1] & 1).astype(np.uint8)


def attach_crc(bits: ArrayLike, kind: str = "24A") -> Bits:
    """The bits followed by their parity."""
    return np.concatenate([as_bits(bits), crc(bits, kind)], axis=-1)


def check_crc(bits: ArrayLike, kind: str = "24A") -> Any:
    """Whether the bits end in their own parity: a bool, or an array of them for a batch."""
    array = as_bits(bits)
    passed = _lte.crc(array, as_crc(kind)) == 0
    if array.shape[-1] < CRC_BITS:
        raise ValueError(f"{array.shape[-1]} bits are too few to end in a {CRC_BITS}-bit CRC")
    return passed if array.ndim > 1 else bool(passed)
