"""Puncturing and repetition through LTE's circular buffer, and its soft inverse."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _lte
from ..support.arguments import whole_number
from .arguments import Bits, Llrs, as_bits, as_block_size, as_llrs

_MAX_LENGTH = 2**30
_TAIL = 4

_cached_matcher = lru_cache(maxsize=32)(_lte.RateMatcher)


def _matcher(block_size: int, filler_bits: int, buffer_limit: int) -> _lte.RateMatcher:
    size = as_block_size(block_size)
    return _cached_matcher(
        size,
        whole_number("filler_bits", filler_bits, 0, size - 1),
        whole_number("buffer_limit", buffer_limit, 0, _MAX_LENGTH),
    )


def rate_match(
    streams: ArrayLike, length: int, rv: int = 0, *, filler_bits: int = 0, buffer_limit: int = 0
) -> Bits:
    """Take `length` bits of a codeword (..., 3, K + 4), from redundancy version `rv` (0 to 3).

    The first `filler_bits` of d0 and d1 are never sent. `buffer_limit` is the standard's N_cb;
    0 means the whole circular buffer.
    """
    bits = as_bits(streams)
    if bits.ndim < 2 or bits.shape[-2] != 3:
        raise ValueError(f"a codeword has shape (3, K + 4), not {bits.shape}")
    return _matcher(bits.shape[-1] - _TAIL, filler_bits, buffer_limit).match(
        bits, whole_number("length", length, 0, _MAX_LENGTH), whole_number("rv", rv, 0, 3)
    )


def rate_recover(
    llr: ArrayLike,
    block_size: int,
    rv: int = 0,
    *,
    previous: ArrayLike | None = None,
    filler_bits: int = 0,
    buffer_limit: int = 0,
) -> Llrs:
    """Put the LLRs of rate_match's bits back into a codeword of shape (..., 3, K + 4).

    Repeated bits add up and bits not sent are zero. To combine retransmissions, pass the result
    for the earlier ones as `previous`, which is left unchanged.
    """
    values = as_llrs(llr)
    matcher = _matcher(block_size, filler_bits, buffer_limit)
    shape = (*values.shape[:-1], 3, block_size + _TAIL)
    total = np.zeros(shape, np.float32) if previous is None else as_llrs(previous).copy()
    if total.shape != shape:
        raise ValueError(f"previous has shape {total.shape}, but these LLRs make {shape}")
    matcher.accumulate(values, whole_number("rv", rv, 0, 3), total)
    return total
