"""A station's receiving half: from runs to whole PDUs."""

from collections.abc import Sequence
from typing import Any, Protocol

from ..codec.code import Code
from .broadcast_receiver import BroadcastReceiver
from .incoming import Delivery, Layers
from .packet import Run
from .packing import Unpacker
from .receive_window import ReceiveWindow


class Host(Protocol):
    """Whoever runs a station."""

    def receive(self, pdu: bytes, session: int, one_way: bool) -> None: ...
    def tell(self, status: dict[str, Any]) -> None: ...
    def deliver(self, delivery: Delivery) -> None: ...
    def refuse(self, error: ValueError) -> None: ...
    def watching(self) -> bool: ...
    def show(self, layers: Layers) -> None: ...


class PduReceiver:
    def __init__(self, codes: Sequence[Code], host: Host, threads: int) -> None:
        self.window = ReceiveWindow(codes, self, threads=threads)
        self._broadcasts = BroadcastReceiver(codes)
        self._unpacker = Unpacker()
        self._host = host

    def take(self, source: int, runs: list[Run]) -> bool:
        """Decode one burst's runs from the peer, and say whether any was of use."""
        taken = [self.window.take(run) for run in runs if run.header.session >> 8 == source]
        while self.window.workers.busy:
            self.window.workers.collect(wait=True)
        return any(taken)

    def take_one_way(self, runs: list[Run]) -> None:
        """Each message of a sender that is no station is one PDU."""
        for run in runs:
            try:
                for delivery in self._broadcasts.take(run):
                    self._host.deliver(delivery)
                    self._host.receive(delivery.payload, delivery.session, True)
            except ValueError as error:
                self.refuse(error)
            self.window.lend_memory(self._broadcasts.memory_bytes)

    def deliver(self, delivery: Delivery) -> None:
        self._host.deliver(delivery)
        try:
            for pdu in self._unpacker.unpack(*delivery[:3]):
                self._host.receive(pdu, delivery.session, False)
        except ValueError as error:
            self.refuse(ValueError(f"a message is not made of PDUs: {error}"))

    def skip(self, messages: range) -> None:
        self._host.tell({"event": "gap", "messages": len(messages)})

    def refuse(self, error: ValueError) -> None:
        self._host.refuse(error)

    def watching(self) -> bool:
        return self._host.watching()

    def show(self, layers: Layers) -> None:
        self._host.show(layers)
