"""The layered encoder as a GNU Radio block."""

from ..lookup import CodeLike, as_code
from . import codeword_pdu
from .base import MessageBlock, Pmt, pdu_bytes


class layered_encoder(MessageBlock):
    """Turns each PDU on `pdus` into one PDU of layer codewords on `codewords`."""

    def __init__(self, code: CodeLike = "wide") -> None:
        self._code = as_code(code)
        super().__init__("layered_encoder", "pdus")
        self._codewords = self._add_output("codewords")

    def _on_message(self, pdu: Pmt) -> None:
        try:
            self.message_port_pub(self._codewords, codeword_pdu.encode(self._code, pdu_bytes(pdu)))
        except ValueError as error:
            self.refuse(error)
