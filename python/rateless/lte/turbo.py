"""Turbo encoding and decoding."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _lte
from .arguments import (
    Bits,
    Llrs,
    as_bits,
    as_block_size,
    as_iterations,
    as_llrs,
    as_mode,
    as_optional_crc,
)

BLOCK_SIZES = tuple(_lte.block_sizes())


class Decoded(NamedTuple):
    """What decode_detailed found. For a batch, `iterations` and `crc_passed` are arrays."""

    bits: Bits
    iterations: Any
    crc_passed: Any  # None when no CRC was named
    llr: Llrs | None  # a-posteriori LLRs of all coded bits, when asked for


def encode(bits: ArrayLike) -> Bits:
    """Encode bits of shape (..., K) into the streams d0, d1 and d2, of shape (..., 3, K + 4)."""
    return _lte.encode(as_bits(bits))


def decode(
    llr: ArrayLike,
    iterations: int = 6,
    mode: str = "fast",
    crc: str | None = None,
    *,
    simd: str | None = None,
) -> Bits:
    """Decode LLRs of shape (..., 3, K + 4) into bits of shape (..., K).

    `mode` is "fast" (scaled max-log-MAP) or "accurate" (log-MAP). Every iteration runs unless
    `crc` is "24A" or "24B": then decoding stops once the bits end in that CRC. An infinite LLR is
    a certain bit; zero and NaN are erasures. `simd` forces one of simd_paths().
    """
    return _lte.decode(
        as_llrs(llr), as_iterations(iterations), as_mode(mode), as_optional_crc(crc), simd
    )


def decode_detailed(
    llr: ArrayLike,
    iterations: int = 6,
    mode: str = "fast",
    crc: str | None = None,
    *,
    soft_output: bool = False,
    simd: str | None = None,
) -> Decoded:
    """As decode(), also giving the iterations run, the CRC's verdict and, if asked, soft output."""
    settings = as_iterations(iterations), as_mode(mode), as_optional_crc(crc), simd
    bits, counts, passed, soft = _lte.decode_detailed(as_llrs(llr), *settings, bool(soft_output))
    if bits.ndim == 1:
        return Decoded(bits, int(counts), bool(passed) if crc else None, soft)
    return Decoded(bits, counts, passed if crc else None, soft)


def interleaver(block_size: int) -> NDArray[np.intp]:
    """The QPP permutation: the second encoder reads `bits[interleaver(K)]`."""
    return _lte.interleaver(as_block_size(block_size)).astype(np.intp)


def simd_paths() -> list[str]:
    """The decoder's SIMD paths that this CPU can run, best first."""
    return _lte.simd_paths()
