"""The paper's constructions as codes for the real base code, ready to send."""

import math
from typing import Any

import numpy as np

from ..codec.code import Code
from ..support.arguments import whole_number
from .analysis import BASE_RATE, capacity, prescale
from .balance import MAX_BALANCED_LAYERS, balance
from .limits import MAX_LAYERS, MAX_RATE
from .numerical import gain_matrix
from .power import mrc_power_allocation, power_allocation

# By this block the allocation is within 0.4% of equal powers, which later blocks use.
DITHERED_BLOCKS = 64
# The most rows that a Code holds.
_MAX_ROWS = 1024


def base_efficiency(info_bits: int = 6144) -> float:
    """An efficiency that the decoder reaches with codewords of this size, to design for."""
    sinr = Code([[1]], layers=1, info_bits=info_bits).required_sinr
    return math.floor(200 * BASE_RATE / float(capacity(sinr))) / 200


def design_rate(layers: int, efficiency: float) -> float:
    """The rate that one block would carry if the base code reached capacity."""
    whole_number("layers", layers, 1, MAX_LAYERS)
    rate = prescale(layers * BASE_RATE, efficiency)
    if rate > MAX_RATE:
        raise ValueError(
            f"{layers} layers at efficiency {efficiency:g} make {rate:.4g} bits a symbol, "
            f"and the limit is {MAX_RATE:g}: use fewer layers, or a folded code"
        )
    return rate


def layered_code(
    layers: int,
    blocks: int | None = None,
    *,
    efficiency: float | None = None,
    kappa: int = 1,
    seed: int = 0,
    balanced: bool = False,
    **fields: Any,
) -> Code:
    """A code for MMSE decoding, perfect when `blocks` equals `layers` (the default).

    It is designed for a base code that reaches `efficiency` of capacity, by default the real
    one's. With `kappa`, decoding starts at that block. A `balanced` code gives up a little at whole
    blocks to gain between them. `fields` go to Code: info_bits and name.
    """
    blocks = layers if blocks is None else blocks
    efficiency = _checked_efficiency(layers, blocks, efficiency, fields)
    whole_number("kappa", kappa, 1, blocks)
    if balanced and not (2 <= layers == blocks <= MAX_BALANCED_LAYERS and kappa == 1):
        raise ValueError(
            f"a balanced code has 2 to {MAX_BALANCED_LAYERS} layers, as many blocks, and no kappa"
        )
    rate = design_rate(layers, efficiency) / kappa
    gains = gain_matrix(layers, blocks, rate, seed=seed, kappa=kappa)
    if balanced:
        gains = balance(gains, efficiency)
    return Code(gains, layers=layers, efficiency=efficiency, **fields)


def dithered_code(
    layers: int,
    blocks: int | None = None,
    *,
    efficiency: float | None = None,
    paper_powers: bool = False,
    **fields: Any,
) -> Code:
    """The near-perfect code, for MRC. The other arguments are those of `layered_code`.

    Its powers allow for the loss of MRC, unless `paper_powers` asks for the paper's own.
    """
    blocks = DITHERED_BLOCKS if blocks is None else blocks
    fields["dithered"] = True
    efficiency = _checked_efficiency(layers, blocks, efficiency, fields)
    request = layers, blocks, design_rate(layers, efficiency)
    powers = power_allocation(*request) if paper_powers else mrc_power_allocation(*request)[0]
    return Code(np.sqrt(powers), layers=layers, efficiency=efficiency, **fields)


def _checked_efficiency(
    layers: int, blocks: int, efficiency: float | None, fields: dict[str, Any]
) -> float:
    """Refuse what Code would, before any search, and fill in the default efficiency."""
    whole_number("layers", layers, 1, MAX_LAYERS)
    whole_number("blocks", blocks, 1, _MAX_ROWS)
    info_bits = Code(np.ones((1, layers)), layers=layers, **fields).info_bits
    return base_efficiency(info_bits) if efficiency is None else efficiency
