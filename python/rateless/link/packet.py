"""A packet, which is one redundancy block or part of one, and the units it is measured in."""

from dataclasses import dataclass
from typing import NamedTuple

from ..codec.code import Code
from ..support.signals import Symbols

MAX_WINDOW = 64
MAX_BLOCKS = 2**16
MAX_PACKET_SYMBOLS = 2**14 - 1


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


@dataclass
class Packet:
    header: Header
    symbols: Symbols
    gain: complex = 1.0
    noise_var: float | None = None
    weights: Symbols | None = None


class Parts:
    """Numbers the parts of a message's blocks from 0, without end. Feedback counts in parts.

    A part is about an eighth of a codeword: fine enough to stop close to the threshold.
    """

    def __init__(self, code: Code) -> None:
        self.per_block = max(1, 8 // code.folds)
        self._block_symbols = code.block_symbols

    def locate(self, parts: range) -> tuple[int, slice]:
        """The block that holds these parts, and their symbols within it."""
        block, first = divmod(parts.start, self.per_block)
        return block, slice(self._edge(first), self._edge(first + len(parts)))

    def covering(self, block: int, offset: int, length: int) -> range:
        """The inverse of locate, to the nearest edges."""
        first, stop = (
            block * self.per_block + round(edge * self.per_block / self._block_symbols)
            for edge in (offset, offset + length)
        )
        return range(first, stop)

    def rest_of_block(self, part: int) -> range:
        return range(part, (part // self.per_block + 1) * self.per_block)

    def _edge(self, part: int) -> int:
        return self._block_symbols * part // self.per_block
