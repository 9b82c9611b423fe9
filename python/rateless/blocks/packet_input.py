"""What the GNU Radio blocks that decode a packet stream have in common."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .._link import PacketReader
from ..codec.code import CodeLike, as_code, profile_names
from ..link.incoming import Delivery, Layers
from ..link.receive_window import ReceiveWindow
from ..link.sessions import SessionChooser
from ..support.signals import Symbols
from .base import Block
from .pmts import make_dict, make_pdu
from .scheduler import wait_briefly

_LAYERS_INTERVAL_S = 1 / 30


class Reporting(Block):
    """A block with the message ports `stats` and `layers`, which the link monitor takes."""

    def __init__(self, name: str, out_sig: Sequence[Any] = ()) -> None:
        super().__init__(name, [np.complex64], out_sig)
        self._stats = self._add_output("stats")
        self._layers = self._add_output("layers")
        self._next_view = 0.0

    def deliver(self, delivery: Delivery) -> None:
        if self._is_watched(self._stats):
            stats = {
                "session": delivery.session,
                "message": delivery.message,
                "payload_bytes": len(delivery.payload),
                "blocks": delivery.blocks,
                "symbols": delivery.symbols,
                "bits_per_symbol": 8 * len(delivery.payload) / delivery.symbols,
                "capacity": delivery.capacity,
                "snr_db": 10 * math.log10(max(delivery.snr, 1e-10)),
            }
            self.message_port_pub(self._stats, make_dict(stats))

    def watching(self) -> bool:
        now = time.monotonic()
        if now < self._next_view:
            return False
        self._next_view = now + _LAYERS_INTERVAL_S
        return self._is_watched(self._layers)

    def show(self, layers: Layers) -> None:
        self.message_port_pub(self._layers, pmt.to_pmt(layers._asdict()))


class PacketInput(Reporting):
    """Decodes its input and answers on `feedback`. A subclass has `deliver` and `skip`."""

    def __init__(
        self,
        name: str,
        code: CodeLike | None,
        combiner: str | None,
        threads: int,
        out_sig: Sequence[Any] = (),
    ) -> None:
        codes = [as_code(each) for each in (profile_names() if code is None else [code])]
        self._window = ReceiveWindow(codes, self, combiner, threads)
        super().__init__(name, out_sig)
        self._feedback = self._add_output("feedback")
        self._sessions = SessionChooser()
        self._reader, self._held_back = PacketReader(), 0

    def start(self) -> bool:
        self._reader, self._held_back = PacketReader(), 0  # a stop empties the buffers
        return True

    def stop(self) -> bool:
        self._window.workers.close()
        return True

    def skip(self, messages: range) -> None:
        raise NotImplementedError

    def _decode(self, symbols: Symbols) -> None:
        workers, now = self._window.workers, time.monotonic()
        runs, refusals = self._reader.read(self.gateway, symbols, self._held_back)
        for refusal in refusals:
            self.refuse(ValueError(refusal))
        runs = [each for run in runs for each in self._sessions.admit(run, now)]
        runs += self._sessions.release(now)
        has_news, starved = runs or workers.busy, len(symbols) == self._held_back
        for run in runs:
            self._window.take(run)
        workers.collect(wait=starved)
        if has_news and (feedback := self._window.feedback()):
            self.message_port_pub(self._feedback, make_pdu(feedback.pack()))
        elif starved and self._sessions.holding:
            wait_briefly()

    def _is_decoding(self) -> bool:
        return self._window.workers.busy or self._sessions.holding

    def _consume(self, count: int) -> None:
        # The scheduler calls a block without a stream output only while it has input. If `unlock`
        # drops this symbol, `stop` has finished the workers' jobs, and held runs await the next.
        self._held_back = int(self._is_decoding())
        self.consume_each(count - self._held_back)
