"""The receiver's window as a GNU Radio block."""

from ..codec.code import CodeLike
from ..link.events import MessageDecoded
from ..support.signals import Symbols
from .packet_input import DEFAULT_CODE, PacketInput
from .pmts import make_pdu


class successive_decoder(PacketInput):
    """Decodes packets into PDUs on `pdus`, in order and once each, and answers on `feedback`.

    code: without one, or with None, it follows whichever profile the sender uses.
    combiner: "mmse", "mrc" or "independent"; by default the code's own.
    threads: how many messages are decoded at once.
    """

    def __init__(
        self, code: CodeLike | None = DEFAULT_CODE, combiner: str | None = None, threads: int = 1
    ) -> None:
        super().__init__("successive_decoder", code, combiner, threads)
        self._pdus = self._add_output("pdus")

    def general_work(self, input_items: list[Symbols], output_items: list[Symbols]) -> int:
        self._decode(input_items[0])
        self._consume(len(input_items[0]))
        return 0

    def deliver(self, decoded: MessageDecoded) -> None:
        label = {"session": decoded.session, "message": decoded.message}
        self.message_port_pub(self._pdus, make_pdu(decoded.payload, label))

    def skip(self, messages: range) -> None:
        which = f"message {messages[0]}" + (f" to {messages[-1]}" if len(messages) > 1 else "")
        self._log.warn(f"lost {which}: the sender has moved on")
