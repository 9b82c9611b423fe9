"""The simulated channel as a GNU Radio block."""

import itertools

import numpy as np

from .._link import TagRelay
from ..channel.block_channel import BlockChannel, received
from ..channel.return_path import ReturnPath
from ..support.signals import Symbols
from .base import Block
from .pmts import Pmt
from .scheduler import PACKET_BUFFER_SYMBOLS

_UNTAGGED_PACKET = 1024


class simulated_channel(Block):
    """Adds noise, fades or loses each packet, and tags it with its `gain` and `noise_var`.

    Feedback that is routed through the `feedback` ports is lost with probability `ack_loss`, and
    delayed by `ack_delay` blocks. The SNR is for a signal of unit power. A stream without packets
    is taken 1024 samples at a time.
    """

    def __init__(
        self,
        snr_db: float = 10.0,
        fading: str = "awgn",
        loss: float = 0.0,
        ack_loss: float = 0.0,
        ack_delay: float = 0.0,
        seed: int = 0,
    ) -> None:
        seeds = np.random.SeedSequence(seed).spawn(3)
        forward, back, self._noise = map(np.random.default_rng, seeds)
        self._channel = BlockChannel(snr_db, fading, loss, forward)
        self._return_path: ReturnPath[Pmt] = ReturnPath(ack_delay, ack_loss, back)
        super().__init__("simulated_channel", [np.complex64], [np.complex64])
        self._add_input("feedback", self._on_feedback)
        self._feedback = self._add_output("feedback")
        self.set_min_output_buffer(0, PACKET_BUFFER_SYMBOLS)
        self._tags = TagRelay()
        self._remaining = 0
        self._pause_follows = True

    def set_snr_db(self, snr_db: float) -> None:
        self._channel.set_snr_db(snr_db)

    def set_loss(self, loss: float) -> None:
        self._channel.set_loss(loss)

    def set_ack_loss(self, ack_loss: float) -> None:
        self._return_path.set_loss(ack_loss)

    def capacity_bits(self) -> float:
        """The bits that the packets which got through could have carried, at their own SNRs."""
        return self._channel.capacity_bits

    def general_work(self, input_items: list[Symbols], output_items: list[Symbols]) -> int:
        samples, output = input_items[0][: len(output_items[0])], output_items[0]
        marks = self._tags.scan(self.gateway, len(samples))[::-1]
        position = produced = 0
        # Packets that meet the same channel get their noise at once: each call costs the GIL.
        stretches: dict[int, tuple[complex, float]] = {}
        while position < len(samples):
            tagged = marks and marks[-1][0] == position
            _, length, end_in_block, last = marks.pop() if tagged else (0, 0, 0, 1)
            if starts := length or not self._remaining:
                self._start_packet(length, end_in_block, bool(last))
            stop = min(position + self._remaining, marks[-1][0] if marks else len(samples))
            count, channel = stop - position, self._channel
            if not channel.lost:
                if starts:
                    self._tags.relabel(
                        self.gateway, position, produced, channel.gain, channel.noise_var
                    )
                else:
                    self._tags.copy(self.gateway, position, produced)
                state = channel.gain, channel.noise_var
                if state != next(reversed(stretches.values()), None):
                    stretches[produced] = state
                output[produced : produced + count] = samples[position:stop]
                channel.count(count)
                produced += count
            position = stop
            self._remaining -= count
            self._return_path.advance(count, self._pause_follows and not self._remaining)
        for begin, end in itertools.pairwise([*stretches, produced]):
            output[begin:end] = received(output[begin:end], *stretches[begin], self._noise)
        self.consume_each(len(samples))
        self._pass_feedback()
        return produced

    def _start_packet(self, length: int, end_in_block: int, last: bool) -> None:
        self._channel.start_packet()
        self._remaining, self._pause_follows = length or _UNTAGGED_PACKET, last
        self._return_path.block_symbols = max(self._return_path.block_symbols, end_in_block)

    def _on_feedback(self, message: Pmt) -> None:
        self._return_path.put(message)
        self._pass_feedback()

    def _pass_feedback(self) -> None:
        for message in self._return_path.arrivals():
            self.message_port_pub(self._feedback, message)
