"""The message ports `stats` and `layers`, which the link monitor takes."""

import dataclasses
import math

import pmt

from ..link.events import Event, MessageDecoded
from ..phy.decoding import LayerProgress
from .base import Block
from .pmts import make_dict


class ReportPorts:
    def __init__(self, block: Block) -> None:
        self._block = block
        self._stats, self._layers = block._add_output("stats"), block._add_output("layers")

    @property
    def wants_layers(self) -> bool:
        return self._block._is_watched(self._layers)

    def publish(self, event: Event) -> None:
        """Events of other kinds are ignored."""
        if isinstance(event, LayerProgress):
            self._block.message_port_pub(self._layers, pmt.to_pmt(dataclasses.asdict(event)))
        elif isinstance(event, MessageDecoded) and self._block._is_watched(self._stats):
            stats = {
                "session": event.session,
                "message": event.message,
                "payload_bytes": len(event.payload),
                "blocks": event.blocks,
                "symbols": event.symbols,
                "bits_per_symbol": 8 * len(event.payload) / event.symbols,
                "capacity": event.capacity,
                "snr_db": 10 * math.log10(max(event.snr, 1e-10)),
            }
            self._block.message_port_pub(self._stats, make_dict(stats))
