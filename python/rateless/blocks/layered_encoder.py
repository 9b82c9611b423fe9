"""The layered encoder as a GNU Radio block."""

import pmt

from ..codec.code import CodeLike, as_code
from ..link.events import MessageEnded
from ..support.errors import TransferError
from . import codeword_pdu
from .base import MessageBlock
from .pmts import Pmt, make_dict, pdu_field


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
        try:
            codewords = codeword_pdu.encode(self._code, pdu)
        except ValueError as error:
            size = pmt.length(pmt.cdr(pdu)) if pmt.is_pdu(pdu) else 0
            if pdu_field(pdu, codeword_pdu.ESSENTIAL) is not None:
                # It is from a file, whose other messages would fare no better.
                raise TransferError(
                    f"a message of {size} bytes does not fit the code {self._code.name}: "
                    "give the source and the sender the same code"
                ) from None
            self.refuse(error)
            ended = MessageEnded(-1, size, 0, "refused", str(error))
            self.message_port_pub(self._refusals, make_dict(ended.as_dict()))
        else:
            self.message_port_pub(self._codewords, codewords)
