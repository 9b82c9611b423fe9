"""The simulated channel as a GNU Radio block."""

import contextlib

import numpy as np
import pmt

from ..channel.block_channel import BlockChannel
from ..channel.return_path import ReturnPath
from ..support.signals import Symbols
from .base import Block, Pmt
from .packet_stream import (
    GAIN,
    HEADER,
    LENGTH,
    NOISE_VAR,
    Tags,
    add_tags,
    read_header,
    read_length,
    read_number,
    tags_by_position,
)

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
        forward, back = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
        self._channel = BlockChannel(snr_db, fading, loss, forward)
        self._return_path: ReturnPath[Pmt] = ReturnPath(ack_delay, ack_loss, back)
        super().__init__("simulated_channel", [np.complex64], [np.complex64])
        self._add_input("feedback", self._on_feedback)
        self._feedback = self._add_output("feedback")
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
        tagged = tags_by_position(self, len(samples))
        position = produced = 0
        while position < len(samples):
            tags = tagged.pop(position, {})
            if LENGTH in tags or not self._remaining:
                self._start_packet(tags)
            stop = min(position + self._remaining, next(iter(tagged), len(samples)))
            count = stop - position
            if not self._channel.lost:
                add_tags(self, produced, tags)
                output[produced : produced + count] = self._channel.apply(samples[position:stop])
                produced += count
            position = stop
            self._remaining -= count
            self._return_path.advance(count, self._pause_follows and not self._remaining)
        self.consume_each(len(samples))
        self._pass_feedback()
        return produced

    def _start_packet(self, tags: Tags) -> None:
        self._channel.start_packet()
        self._remaining, self._pause_follows = _UNTAGGED_PACKET, True
        gain, noise_var = self._channel.gain, self._channel.noise_var
        with contextlib.suppress(ValueError):  # a channel carries whatever it is given
            self._remaining = max(1, read_length(tags))
            if HEADER in tags:
                header, path = read_header(tags), self._return_path
                self._pause_follows = bool(header.last)
                path.block_symbols = max(path.block_symbols, header.offset + self._remaining)
        with contextlib.suppress(ValueError):  # after another channel, the two combine
            noise_var += abs(gain) ** 2 * read_number(tags, NOISE_VAR, 0.0)
            gain *= read_number(tags, GAIN, 1.0)
        tags[GAIN], tags[NOISE_VAR] = pmt.from_complex(gain), pmt.from_double(noise_var)

    def _on_feedback(self, message: Pmt) -> None:
        self._return_path.put(message)
        self._pass_feedback()

    def _pass_feedback(self) -> None:
        for message in self._return_path.arrivals():
            self.message_port_pub(self._feedback, message)
