"""The receiver's window as a GNU Radio block."""

import math
import time

import numpy as np
import pmt

from ..codec.code import Code, CodeLike, as_code, profile_names
from ..link.incoming import Layers
from ..link.receive_window import Delivery, ReceiveWindow
from ..support.signals import Symbols
from .base import Block, make_pdu
from .packet_stream import PacketReader

_LAYERS_INTERVAL_S = 1 / 30


class successive_decoder(Block):
    """Decodes packets into PDUs on `pdus`, in order and once each, and answers on `feedback`.

    code: None follows whichever profile the sender uses.
    combiner: "mmse", "mrc" or "independent"; by default the code's own.
    threads: how many messages are decoded at once.
    """

    def __init__(
        self, code: CodeLike | None = "wide", combiner: str | None = None, threads: int = 1
    ) -> None:
        names = profile_names() if code is None else [code]
        codes: list[Code] = [as_code(name) for name in names]
        self._window = ReceiveWindow(codes, self, combiner, threads)
        super().__init__("successive_decoder", in_sig=[np.complex64])
        self._pdus = self._add_output("pdus")
        self._feedback = self._add_output("feedback")
        self._stats = self._add_output("stats")
        self._layers = self._add_output("layers")
        self._reader = PacketReader(self)
        self._held_back = 0
        self._next_view = 0.0

    def start(self) -> bool:
        self._reader, self._held_back = PacketReader(self), 0  # a stop empties the buffers
        return True

    def general_work(self, input_items: list[Symbols], output_items: list[Symbols]) -> int:
        samples, workers = input_items[0], self._window.workers
        for packet in self._reader.read(samples, self._held_back):
            self._window.take(packet)
        workers.collect(wait=len(samples) == self._held_back)
        if feedback := self._window.feedback():
            self.message_port_pub(self._feedback, make_pdu(feedback.pack()))
        # One sample left unconsumed keeps the scheduler calling until the workers are through.
        self._held_back = int(workers.busy)
        self.consume_each(len(samples) - self._held_back)
        return 0

    def stop(self) -> bool:
        self._window.workers.close()
        return True

    def deliver(self, delivery: Delivery) -> None:
        label = {"session": delivery.session, "message": delivery.message}
        self.message_port_pub(self._pdus, make_pdu(delivery.payload, label))
        stats = {
            **label,
            "payload_bytes": len(delivery.payload),
            "blocks": delivery.blocks,
            "symbols": delivery.symbols,
            "bits_per_symbol": 8 * len(delivery.payload) / delivery.symbols,
            "capacity": delivery.capacity,
            "snr_db": 10 * math.log10(max(delivery.snr, 1e-10)),
        }
        self.message_port_pub(self._stats, pmt.to_pmt(stats))

    def skip(self, messages: range) -> None:
        which = f"message {messages[0]}" + (f" to {messages[-1]}" if len(messages) > 1 else "")
        self._log.warn(f"lost {which}: the sender has moved on")

    def watching(self) -> bool:
        now = time.monotonic()
        if now < self._next_view:
            return False
        self._next_view = now + _LAYERS_INTERVAL_S
        return not pmt.is_null(self.message_subscribers(self._layers))

    def show(self, layers: Layers) -> None:
        self.message_port_pub(self._layers, pmt.to_pmt(layers._asdict()))
