"""The sending end of a byte stream."""

import math
import time

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ..codec.code import CodeLike, as_code
from ..link.credit import Credit
from ..link.packet import MAX_WINDOW
from ..link.send_window import DEFAULT_WINDOW
from ..support.errors import TransferError
from . import failure
from .base import NAP_S, Block, Pmt, make_pdu
from .block_weighting import block_weighting
from .codeword_pdu import ESSENTIAL
from .layered_encoder import layered_encoder

# A part-filled message goes after this long a pause, or once it is this old.
_PAUSE_S = 0.03
_OLDEST_S = 0.25


class _Cutter(Block):
    """Cuts bytes into PDUs, and takes none while too many of those are unfinished."""

    def __init__(self, message_bytes: int, limit: int, answered: Block | None) -> None:
        super().__init__("stream_cutter", in_sig=[np.uint8])
        self._add_input("status", self._on_status)
        self._pdus = self._add_output("pdus")
        self._message_bytes = message_bytes
        self._credit = Credit(limit)
        self._unchecked = answered
        self._filling = bytearray()
        self._held_back = 0
        self._began = self._grew = 0.0

    def start(self) -> bool:
        self._held_back = 0
        return True

    def general_work(self, input_items: list[NDArray[np.uint8]], output_items: list[None]) -> int:
        if self._unchecked and not failure.has_publisher(self._unchecked, "feedback"):
            raise TransferError("connect stream_sender's `feedback`, or give it a min_snr_db")
        now, self._unchecked = time.monotonic(), None
        fresh = input_items[0][self._held_back :][: self._message_bytes - len(self._filling)]
        if len(fresh):
            self._began, self._grew = self._began if self._filling else now, now
            self._filling += fresh.tobytes()
        stale = now - self._grew > _PAUSE_S or now - self._began > _OLDEST_S
        if (stale or len(self._filling) == self._message_bytes) and self._credit.take():
            self.message_port_pub(self._pdus, make_pdu(bytes(self._filling), {ESSENTIAL: True}))
            self._filling.clear()
        elif not len(fresh):
            time.sleep(NAP_S)
        # One byte left unconsumed keeps the scheduler calling, even after the source has ended.
        read, self._held_back = self._held_back + len(fresh), int(bool(self._filling))
        self.consume_each(read - self._held_back)
        return 0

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
        answered = self._weighting if min_snr_db is None else None
        cutter = _Cutter(code.payload_bytes, min(window + 8, MAX_WINDOW), answered)
        super().__init__(
            "rateless_stream_sender",
            gr.io_signature(1, 1, 1),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self.message_port_register_hier_in("feedback")
        self.message_port_register_hier_out("status")
        self.connect(self, cutter)
        self.msg_connect(cutter, "pdus", encoder, "pdus")
        self.msg_connect(encoder, "codewords", self._weighting, "codewords")
        self.msg_connect(self, "feedback", self._weighting, "feedback")
        for listener in cutter, self:
            self.msg_connect(self._weighting, "status", listener, "status")
        self.connect(self._weighting, self)

    def symbols_sent(self) -> int:
        return self._weighting.symbols_sent()
