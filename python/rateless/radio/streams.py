"""GNU Radio blocks that join a sample stream to plain Python."""

from collections.abc import Callable, Iterator

import numpy as np
import pmt

from ..blocks.base import WORK_DONE, Block
from ..support.signals import Samples
from .hardware import LENGTH_TAG

#: Takes samples and the (index, length) of each burst that starts in them. False means "not yet".
Writer = Callable[[Samples, list[tuple[int, int]]], bool]


class SampleSource(Block):
    """Streams what `pieces` yields. An empty piece gives the scheduler a chance to stop."""

    def __init__(self, pieces: Iterator[Samples]) -> None:
        super().__init__("sample_source", out_sig=[np.complex64])
        self._pieces = pieces
        self._piece: Samples = np.zeros(0, np.complex64)

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        piece = self._piece if len(self._piece) else next(self._pieces, None)
        if piece is None:
            return WORK_DONE
        count = min(len(piece), len(output_items[0]))
        output_items[0][:count], self._piece = piece[:count], piece[count:]
        return count


class SampleSink(Block):
    def __init__(self, write: Writer) -> None:
        super().__init__("sample_sink", in_sig=[np.complex64])
        self._write = write
        self._length_key = pmt.intern(LENGTH_TAG)

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        samples, first = input_items[0], self.nitems_read(0)
        tags = self.get_tags_in_range(0, first, first + len(samples), self._length_key)
        bursts = [(tag.offset - first, pmt.to_long(tag.value)) for tag in tags]
        if self._write(samples, bursts):
            self.consume_each(len(samples))
        return 0
