"""Messages and their packets, as the link describes them. It never looks at their symbols."""

import math
import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ..._link import set_header_class
from ...codec.code import Code
from ...codec.encoder import Encoder
from ...support.signals import Symbols

MAX_WINDOW = 64
MAX_BLOCKS = 2**16
#: How far a sequence number may leap on the word of a single packet.
MAX_LEAP = 4096
#: A new session starts here, well before the 32-bit counters wrap.
SESSION_PACKETS = 2**31

#: A packet that was heard: its block, offset, length, SNR, and capacity in bits a symbol.
PacketReport = tuple[int, int, int, float, float]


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


def proof_of(payload: bytes) -> int:
    """What only a receiver that has this payload can say. It is never 0, which proves nothing."""
    return zlib.crc32(payload) % 16383 + 1


@dataclass(slots=True)
class Message:
    """A payload that is ready for a sender."""

    code: Code  # the variant
    fingerprint: int  # of the whole code
    variant: int
    payload_bytes: int
    proof: int | None = None
    #: The modulator makes the encoder from the payload, unless the message came with one.
    payload: bytes = b""
    encoder: Encoder | None = None
    essential: bool = False  # nothing after it may be delivered without it
    continues: bool = False  # its last PDU goes on in the next message
    expires: float = math.inf
    label: Any = None  # for whoever supplied it
    ends_burst: bool = False  # for a broadcast

    @classmethod
    def of(cls, code: Code, payload: bytes, **fields: Any) -> "Message":
        variant = code.variant_for(len(payload))
        sizes = code.variant(variant), code.fingerprint, variant, len(payload)
        return cls(*sizes, proof_of(payload), payload, **fields)


class PlannedRun:
    """Consecutive parts of one message, which go out as one packet for each block.

    A message's parts are numbered from 0, through all of its blocks. `place` is the session,
    sequence, oldest and message of the first packet's header.
    """

    __slots__ = "advice", "header", "message", "packets", "parts", "symbols", "weights"

    def __init__(
        self,
        message: Message,
        place: tuple[int, int, int, int],
        parts: range,
        weights: Symbols | None = None,
        advice: int = 0,
        last: bool = False,
    ) -> None:
        self.message, self.parts, self.weights, self.advice = message, parts, weights, advice
        per_block, size = message.code.parts_per_block, message.code.block_symbols
        block, offset = divmod(parts.start * size // per_block, size)
        self.header = Header(message.fingerprint, *place, message.variant, block, offset, last)
        self.packets = (parts.stop - 1) // per_block - block + 1
        self.symbols = parts.stop * size // per_block - parts.start * size // per_block


class HeardRun(Protocol):
    """Packets of one message that came one after another. Only a decoder reads their symbols."""

    header: Header  # of the first packet
    last_sequence: int
    symbols: int
    advice: int

    def __len__(self) -> int: ...


def threshold_bits(code: Code) -> float:
    """About the capacity that a message needs, summed over blocks as bits for each of a block's
    symbols: every column of the gain matrix has to reach its codeword's SINR."""
    return code.layers * code.folds * math.log2(1 + code.required_sinr)
