"""The layered encoder as a GNU Radio block."""

import pmt

from ..codec.code import CodeLike, as_code
from ..link.send_window import Outcome
from ..support.errors import TransferError
from . import codeword_pdu
from .base import MessageBlock, Pmt, pdu_bytes


class layered_encoder(MessageBlock):
    """Turns each PDU on `pdus` into one PDU of layer codewords on `codewords`.

    `refusals` becomes block_weighting's `status`, or a source that counts those would stall.
    """

    def __init__(self, code: CodeLike = "wide") -> None:
        self._code = as_code(code)
        super().__init__("layered_encoder", "pdus")
        self._codewords = self._add_output("codewords")
        self._refusals = self._add_output("refusals")

    def _on_message(self, pdu: Pmt) -> None:
        payload, essential = b"", None
        try:
            payload, essential = pdu_bytes(pdu), codeword_pdu.essential(pdu)
            codewords = codeword_pdu.encode(self._code, payload, bool(essential))
        except ValueError as error:
            if essential is not None:  # from a file, whose other messages would fare no better
                raise TransferError(
                    f"a message of {len(payload)} bytes does not fit the code {self._code.name}: "
                    "give the source and the sender the same code"
                ) from None
            self.refuse(error)
            outcome = Outcome(-1, len(payload), 0, "refused", str(error))
            self.message_port_pub(self._refusals, pmt.to_pmt(outcome._asdict()))
        else:
            self.message_port_pub(self._codewords, codewords)
