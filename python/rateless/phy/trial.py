"""One random message through a simulated channel, with a return path that takes no time.

One-way sizing and every measurement of a code are built on this.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..channel.model import Channel
from ..codec.decoder import Decoder
from ..codec.encoder import Encoder
from ..link.rate.forecast import NeedForecast
from ..link.rate.requests import RequestPlanner
from ..support.signals import Symbols


class Heard(NamedTuple):
    """The arguments of one `Decoder.add`."""

    m: int
    y: Symbols
    gain: complex
    noise_var: float
    offset: int
    weights: Symbols | None


class Trial:
    """`misreport_db` is how far off the noise variance is that `decoder` is told."""

    def __init__(
        self,
        decoder: Decoder,
        channel: Channel,
        rng: np.random.Generator,
        misreport_db: float = 0.0,
    ) -> None:
        self.payload = rng.bytes(decoder.code.payload_bytes)
        self.decoder = decoder
        self.symbols = 0
        self.heard: list[Heard] = []
        self._encoder = Encoder(decoder.code, self.payload)
        self.channel = channel.open(rng)
        self._misreport = 10 ** (misreport_db / 10)

    def send(self, m: int, spans: list[slice], weights: Symbols | None = None) -> Iterator[float]:
        """Send these stretches of block `m`, yielding its linear SNR after each that arrives."""
        block, channel = self._encoder.block(m, weights=weights), self.channel
        channel.start_packet()
        for span in spans:
            self.symbols += len(block[span])
            if not channel.lost:
                y, noise_var = channel.apply(block[span]), channel.noise_var * self._misreport
                self.heard.append(Heard(m, y, channel.gain, noise_var, span.start, weights))
                self.decoder.add(*self.heard[-1])
                yield abs(channel.gain) ** 2 / channel.noise_var

    def until_decoded(
        self, most_blocks: int, feedback: str = "ack", parts_per_block: int | None = None
    ) -> bool:
        """Whether the payload arrived. By default, blocks are cut into the link's own parts.

        `feedback` is what the receiver says besides: "ack" for nothing, "repeats" to ask again for
        lost and faded blocks as the link does, or "gains" to give each block's SNR to `next_row`.
        """
        code = self.decoder.code
        count, size = parts_per_block or code.parts_per_block, code.block_symbols
        spans = [slice(size * i // count, size * (i + 1) // count) for i in range(count)]
        planner = RequestPlanner(code, NeedForecast())
        rows: list[Symbols] = []
        snrs: list[float] = []
        fresh = 0
        for _ in range(most_blocks):
            repeats = planner.request().repeat if feedback == "repeats" and any(snrs) else ()
            m = repeats[0].start // code.parts_per_block if repeats else fresh
            fresh = max(fresh, m + 1)
            if feedback == "gains":
                from ..design.time_varying import next_row  # it loads SciPy

                rows.append(next_row(code, rows, snrs))
            block_snr = 0.0  # if the block is lost
            for snr in self.send(m, spans, rows[-1] if rows else None):
                if (decoded := self.decoder.decode()) is not None:
                    return decoded == self.payload
                block_snr = snr
            snrs.append(block_snr)
            if block_snr:
                planner.note_packets([(m, 0, size, block_snr, math.log2(1 + block_snr))])
        return False
