"""The sending end of a byte stream."""

import math
import time

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._runtime import BufferRescue
from ..codec.code import CodeLike, as_code
from ..link.arq.send_window import DEFAULT_WINDOW
from ..link.wire.packet import MAX_WINDOW
from ..support.credit import Credit
from ..support.errors import TransferError
from .base import Block
from .block_weighting import block_weighting
from .codeword_pdu import ESSENTIAL
from .layered_encoder import layered_encoder
from .pmts import Pmt, make_pdu
from .scheduler import has_publisher, wait_briefly

_Bytes = NDArray[np.uint8]

# A part-filled message goes after this long a pause in the input, or once it is this old.
_PAUSE_S = 0.03
_MAX_AGE_S = 0.25


class _Cutter(Block):
    """Cuts bytes into PDUs, and takes none while too many of those are unfinished.

    Its stream output carries nothing. Without one it would never be called without input.
    """

    def __init__(self, message_bytes: int, limit: int, needs_feedback: Block | None) -> None:
        super().__init__("stream_cutter", in_sig=[np.uint8], out_sig=[np.uint8])
        self._add_input("status", self._on_status)
        self._pdus = self._add_output("pdus")
        self._message_bytes = message_bytes
        self._credit = Credit(limit)
        self._needs_feedback = needs_feedback  # None once its connection has been checked
        self._unread_input = self.rescue_at_unlock(BufferRescue.Side.input)
        self._unsent = bytearray()
        self._first_byte_at = self._last_byte_at = 0.0

    def start(self) -> bool:
        self._append(self._unread_input.take())
        return True

    def has_pending_work(self) -> bool:
        return bool(self._unsent)

    def general_work(self, input_items: list[_Bytes], output_items: list[_Bytes]) -> int:
        if self._needs_feedback and not has_publisher(self._needs_feedback, "feedback"):
            raise TransferError("connect stream_sender's `feedback`, or give it a min_snr_db")
        self._needs_feedback = None

        room = max(0, self._message_bytes - len(self._unsent))
        taken = input_items[0][:room].tobytes()
        self._append(taken)
        self.consume_each(len(taken))
        if self._message_is_due() and self._credit.take():
            message = bytes(self._unsent[: self._message_bytes])
            del self._unsent[: self._message_bytes]
            self.message_port_pub(self._pdus, make_pdu(message, {ESSENTIAL: True}))
        elif not taken:
            wait_briefly()
        return 0

    def _append(self, data: bytes) -> None:
        if data:
            self._last_byte_at = time.monotonic()
            if not self._unsent:
                self._first_byte_at = self._last_byte_at
            self._unsent += data

    def _message_is_due(self) -> bool:
        if len(self._unsent) >= self._message_bytes:
            return True
        now = time.monotonic()
        paused, old = now - self._last_byte_at > _PAUSE_S, now - self._first_byte_at > _MAX_AGE_S
        return bool(self._unsent) and (paused or old)

    def _on_status(self, _: Pmt) -> None:
        self._credit.give_back()


class stream_sender(gr.hier_block2):
    """Bytes and `feedback` in, packets and `status` out. It takes bytes as fast as the link does.

    It waits through an outage for `timeout` seconds, by default for ever. If it has to give up on a
    message, the flowgraph ends with the cause. The other arguments are `sender`'s.
    """

    def __init__(
        self,
        code: CodeLike = "wide",
        window: int = DEFAULT_WINDOW,
        timeout: float = math.inf,
        min_snr_db: float | None = None,
    ) -> None:
        code = as_code(code)
        encoder = layered_encoder(code)
        self._weighting = block_weighting(code, window, timeout=timeout, min_snr_db=min_snr_db)
        needs_feedback = self._weighting if min_snr_db is None else None
        cutter = _Cutter(code.payload_bytes, min(window + 8, MAX_WINDOW), needs_feedback)
        super().__init__(
            "rateless_stream_sender",
            gr.io_signature(1, 1, 1),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self.message_port_register_hier_in("feedback")
        self.message_port_register_hier_out("status")
        self.connect(self, cutter, blocks.null_sink(1))
        self.msg_connect(cutter, "pdus", encoder, "pdus")
        self.msg_connect(encoder, "codewords", self._weighting, "codewords")
        self.msg_connect(self, "feedback", self._weighting, "feedback")
        for listener in cutter, self:
            self.msg_connect(self._weighting, "status", listener, "status")
        self.connect(self._weighting, self)

    def symbols_sent(self) -> int:
        return self._weighting.symbols_sent()
