"""A packet, which is one redundancy block or part of one, and the units it is measured in.

Packets are handled in C++. Python sees a `Run`: consecutive packets of one message.
"""

import math
from typing import NamedTuple

from .._link import Packet, Run, gather, set_header_class
from ..codec.code import Code

__all__ = ["Packet", "Run", "gather"]

MAX_WINDOW = 64
MAX_BLOCKS = 2**16


class Header(NamedTuple):
    """What the receiver must know to place a packet. docs/formats/link.md has each field."""

    fingerprint: int
    session: int
    sequence: int
    oldest: int
    message: int
    variant: int
    block: int
    offset: int
    last: int


set_header_class(Header)


class Parts:
    """A message's parts are numbered from 0, through all of its blocks. Feedback counts in them."""

    def __init__(self, code: Code) -> None:
        self.per_block = code.parts_per_block
        self.symbols = code.block_symbols / self.per_block


def threshold_bits(code: Code) -> float:
    """About the capacity that a message needs, summed over blocks as bits for each of a block's
    symbols: every column of the gain matrix has to reach its codeword's SINR."""
    return code.layers * code.folds * math.log2(1 + code.required_sinr)
