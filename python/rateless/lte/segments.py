"""Code block segmentation: a transport block of any length as blocks of LTE sizes."""

from collections.abc import Iterable
from typing import NamedTuple

from numpy.typing import ArrayLike

from .. import _lte
from ..support.arguments import whole_number
from .arguments import Bits, as_bits

_MAX_BITS = 2**30


class Segmentation(NamedTuple):
    block_sizes: tuple[int, ...]
    filler_bits: int  # zeros that open the first block


def _one_dimensional(values: ArrayLike) -> Bits:
    bits = as_bits(values)
    if bits.ndim != 1:
        raise ValueError(f"expected one row of bits, not shape {bits.shape}")
    return bits


def segmentation(bit_count: int) -> Segmentation:
    """How segment() cuts a transport block of `bit_count` bits, its CRC24A included."""
    sizes, filler_bits = _lte.segmentation(whole_number("bit_count", bit_count, 1, _MAX_BITS))
    return Segmentation(tuple(sizes), filler_bits)


def segment(bits: ArrayLike) -> list[Bits]:
    """Cut a transport block into code blocks. When there are several, each ends in a CRC24B."""
    return _lte.segment(_one_dimensional(bits))


def desegment(blocks: Iterable[ArrayLike], bit_count: int) -> Bits:
    """The `bit_count` bits that segment() was given. The CRC24Bs are dropped, not checked."""
    rows = [_one_dimensional(block) for block in blocks]
    return _lte.desegment(rows, whole_number("bit_count", bit_count, 1, _MAX_BITS))
