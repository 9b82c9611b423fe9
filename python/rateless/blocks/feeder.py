"""How the commands put PDUs into a flowgraph."""

from .base import SYSTEM, Block, done_message, make_pdu


class Feeder(Block):
    def __init__(self) -> None:
        super().__init__("feeder")
        self._pdus = self._add_output("pdus")

    def send(self, payload: bytes) -> None:
        self.message_port_pub(self._pdus, make_pdu(payload))

    def end(self) -> None:
        self._post(SYSTEM, done_message())
