"""Packets as a tagged stream. A packet may be longer than a stream buffer, so it goes in pieces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from ..link.packet import MAX_PACKET_SYMBOLS, Header, Packet
from ..support.signals import Symbols
from .base import Block, Pmt

LENGTH = "packet_len"
HEADER = "block_header"
GAIN = "gain"
NOISE_VAR = "noise_var"
WEIGHTS = "weights"

Tags = dict[str, Pmt]


def tags_by_position(block: Block, count: int) -> dict[int, Tags]:
    """The tags on the first `count` input samples, in order of position among them."""
    first = block.nitems_read(0)
    found: dict[int, Tags] = {}
    for tag in sorted(block.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset):
        if pmt.is_symbol(tag.key):
            found.setdefault(tag.offset - first, {})[pmt.symbol_to_string(tag.key)] = tag.value
    return found


def add_tags(block: Block, position: int, tags: Tags) -> None:
    offset = block.nitems_written(0) + position
    for key, value in tags.items():
        block.add_item_tag(0, offset, pmt.intern(key), value)


def packet_tags(packet: Packet) -> Tags:
    tags = {
        LENGTH: pmt.from_long(len(packet.symbols)),
        HEADER: pmt.init_u32vector(len(packet.header), packet.header),
    }
    if packet.weights is not None:
        tags[WEIGHTS] = pmt.init_c32vector(len(packet.weights), packet.weights.tolist())
    return tags


def read_header(tags: Tags) -> Header:
    value = tags.get(HEADER, pmt.PMT_NIL)
    if not pmt.is_u32vector(value) or pmt.length(value) != len(Header._fields):
        raise ValueError(f"the {HEADER} tag must be a u32vector of {len(Header._fields)} numbers")
    return Header(*pmt.u32vector_elements(value))


def read_length(tags: Tags) -> int:
    value = tags.get(LENGTH, pmt.PMT_NIL)
    if not (pmt.is_integer(value) or pmt.is_uint64(value)):
        raise ValueError(f"a packet needs a {LENGTH} tag that is a whole number")
    return pmt.to_uint64(value) if pmt.is_uint64(value) else pmt.to_long(value)


def read_number(tags: Tags, key: str, default: Any) -> Any:
    if key not in tags:
        return default
    if pmt.is_integer(tags[key]):
        return pmt.to_long(tags[key])
    if pmt.is_real(tags[key]):
        return pmt.to_double(tags[key])
    if pmt.is_complex(tags[key]) and key == GAIN:
        return pmt.to_complex(tags[key])
    raise ValueError(f"the {key} tag must be a {'' if key == GAIN else 'real '}number")


class PacketReader:
    """Gathers a block's input into packets. Samples outside any packet are passed over."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._packet: Packet | None = None
        self._filled = 0

    def read(self, samples: Symbols, skip: int) -> Iterator[Packet]:
        """The packets that end in these samples, of which the first `skip` were read before."""
        position = skip
        for start, tags in tags_by_position(self._block, len(samples)).items():
            if HEADER in tags and start >= skip:
                yield from self._fill(samples[position:start])
                self._start(tags)
                position = start
        yield from self._fill(samples[position:])

    def _start(self, tags: Tags) -> None:
        if self._packet:
            self._block.refuse(ValueError("a packet was cut short by the next one"))
        self._packet, self._filled = None, 0
        try:
            self._packet = _empty_packet(tags)
        except ValueError as error:
            self._block.refuse(error)

    def _fill(self, samples: Symbols) -> Iterator[Packet]:
        if packet := self._packet:
            taken = samples[: len(packet.symbols) - self._filled]
            packet.symbols[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            if self._filled == len(packet.symbols):
                self._packet = None
                yield packet


def _empty_packet(tags: Tags) -> Packet:
    length = read_length(tags)
    if not 0 < length <= MAX_PACKET_SYMBOLS:
        raise ValueError(f"a packet holds 1 to {MAX_PACKET_SYMBOLS} symbols, not {length}")
    packet = Packet(
        read_header(tags),
        np.empty(length, np.complex64),
        read_number(tags, GAIN, 1.0),
        read_number(tags, NOISE_VAR, None),
    )
    if WEIGHTS in tags:
        if not pmt.is_c32vector(tags[WEIGHTS]):
            raise ValueError(f"the {WEIGHTS} tag must be a c32vector")
        packet.weights = np.array(pmt.c32vector_elements(tags[WEIGHTS]), np.complex64)
    return packet
