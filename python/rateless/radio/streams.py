"""GNU Radio blocks that join a sample stream to plain Python."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.base import Block
from ..blocks.pmts import Pmt
from ..blocks.scheduler import WORK_DONE
from ..support.signals import Samples

LENGTH_TAG = "packet_len"

#: The (index, length) of each burst that starts among some samples.
Bursts = list[tuple[int, int]]
#: False means "not yet".
Writer = Callable[[Samples, Bursts], bool]

_LENGTH, _START, _END = map(pmt.intern, (LENGTH_TAG, "tx_sob", "tx_eob"))
# A converter's room for output, and the most that it takes at once.
_CONVERTER_SAMPLES = 1 << 16


def _bursts_among(block: Block, count: int) -> Bursts:
    first = block.nitems_read(0)
    tags = block.get_tags_in_range(0, first, first + count, _LENGTH)
    return sorted((tag.offset - first, pmt.to_long(tag.value)) for tag in tags)


class _End(Block):
    """A source or sink, which can start and stop a device along with its flowgraph."""

    on_start: Callable[[], None] | None = None
    on_stop: Callable[[], None] | None = None

    def start(self) -> bool:
        if self.on_start:
            self.on_start()
        return True

    def stop(self) -> bool:
        if self.on_stop:
            self.on_stop()
        return True


class SampleSource(_End):
    """Streams what `pieces` yields. An empty piece gives the scheduler a chance to stop."""

    def __init__(self, pieces: Iterator[Samples]) -> None:
        super().__init__("sample_source", out_sig=[np.complex64])
        self.set_blkd_input_timer_value(1)  # after an empty piece the scheduler would rest 250 ms
        self._pieces = pieces
        self._piece: Samples = np.zeros(0, np.complex64)

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        piece = self._piece if len(self._piece) else next(self._pieces, None)
        if piece is None:
            return WORK_DONE
        count = min(len(piece), len(output_items[0]))
        output_items[0][:count], self._piece = piece[:count], piece[count:]
        return count


class SampleSink(_End):
    def __init__(self, write: Writer, most_samples: int | None = None) -> None:
        super().__init__("sample_sink", in_sig=[np.complex64])
        self._write, self._most_samples = write, most_samples

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        samples = input_items[0][: self._most_samples]
        if self._write(samples, _bursts_among(self, len(samples))):
            self.consume_each(len(samples))
        return 0


class SampleConverter(Block):
    """Streams what `convert` makes of its input, and tags the bursts that it names."""

    def __init__(self, convert: Callable[[Samples, Bursts], tuple[Samples, Bursts]]) -> None:
        super().__init__("sample_converter", in_sig=[np.complex64], out_sig=[np.complex64])
        self.set_min_output_buffer(0, _CONVERTER_SAMPLES)
        self._convert = convert
        self._made: Samples = np.zeros(0, np.complex64)
        self._tags: deque[tuple[int, Pmt, Pmt]] = deque()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._made) else 1]

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        first = self.nitems_written(0)
        if not len(self._made):
            samples = input_items[0][:_CONVERTER_SAMPLES]
            self._made, bursts = self._convert(samples, _bursts_among(self, len(samples)))
            self.consume_each(len(samples))
            for index, length in bursts:
                self._tags.append((first + index, _LENGTH, pmt.from_long(length)))
                self._tags.append((first + index, _START, pmt.PMT_T))
                self._tags.append((first + index + length - 1, _END, pmt.PMT_T))
        count = min(len(self._made), len(output_items[0]))
        output_items[0][:count], self._made = self._made[:count], self._made[count:]
        while self._tags and self._tags[0][0] < first + count:
            self.add_item_tag(0, *self._tags.popleft())
        return count


class ChainedSource(gr.hier_block2):
    """A source and the blocks after it, as one."""

    def __init__(self, *blocks: Any) -> None:
        output = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("chained_source", gr.io_signature(0, 0, 0), output)
        self.connect(*blocks, self)
