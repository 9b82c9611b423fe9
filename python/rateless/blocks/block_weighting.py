"""The sender's window as a GNU Radio block."""

import time
from collections import deque

import numpy as np

from .._link import PacketWriter
from ..codec.code import CodeLike, as_code
from ..link.arq.send_window import DEFAULT_WINDOW, SendWindow, block_limit
from ..link.arq.timed_sender import DEFAULT_TIMEOUT_S, TimedSender
from ..link.events import MessageEnded
from ..link.session.broadcast import BroadcastSender
from ..link.wire.feedback import Feedback
from ..link.wire.packet import Message
from ..phy.encoding import encode
from ..phy.one_way import parts_for_snr
from ..support.arguments import real_number
from ..support.errors import TransferError
from ..support.signals import Symbols
from . import codeword_pdu
from .base import Block
from .pmts import Pmt, make_dict, pdu_bytes
from .scheduler import PACKET_BUFFER_SYMBOLS, SYSTEM, WORK_DONE, is_done

_TICK_MS = 10


class block_weighting(Block):
    """Turns the codewords of each message into redundancy blocks, until `feedback` has its ACK.

    window: messages under way at once, 1 to 64.
    max_blocks: give up on a message after this many blocks; by default, enough for -19 dB.
    timeout: give up on every message after this many seconds without feedback.
    min_snr_db: send one-way instead, enough for this SNR.
    adaptive: weight each block for the gains that the receiver reported.
    """

    def __init__(
        self,
        code: CodeLike = "wide",
        window: int = DEFAULT_WINDOW,
        max_blocks: int | None = None,
        timeout: float = DEFAULT_TIMEOUT_S,
        min_snr_db: float | None = None,
        adaptive: bool = False,
    ) -> None:
        self._code = code = as_code(code)
        self._waiting: deque[Pmt] = deque()
        ends, limit = (self._supply, self._report), block_limit(code, max_blocks)
        self._sender: TimedSender | BroadcastSender = TimedSender(
            SendWindow(*ends, window=window, max_blocks=limit, adaptive=adaptive), timeout
        )
        if min_snr_db is not None:
            if adaptive:
                raise ValueError("adaptive weights need feedback, so they cannot be used one-way")
            snr_db = real_number("min_snr_db", min_snr_db, -100.0, 100.0)
            parts_for_snr(code, snr_db, limit)  # refuses an SNR that is too low
            self._sender = BroadcastSender(*ends, lambda variant: parts_for_snr(variant, snr_db))
        if adaptive and code.folds > 1:
            raise ValueError(f"adaptive weights need a code that is not folded, unlike {code.name}")
        super().__init__("block_weighting", out_sig=[np.complex64])
        self.set_min_output_buffer(0, PACKET_BUFFER_SYMBOLS)
        self._codewords = self._add_input("codewords", self._on_codewords)
        self._add_input("feedback", self._on_feedback)
        self._add_input("refusals", self._on_refusal)
        self._status = self._add_output("status")
        # The scheduler's own handler would end this block while messages await their ACK.
        self.set_msg_handler(SYSTEM, self._on_system)
        self.set_blkd_input_timer_value(_TICK_MS)  # an idle source is polled, for the retry timer

        self._writer = PacketWriter()
        self._symbols_sent = 0
        self._input_ended = False

    def symbols_sent(self) -> int:
        return self._symbols_sent

    def start(self) -> bool:
        self.drop_stale_done()
        self._input_ended = False
        self._sender.restart_clock(time.monotonic())
        return True

    def general_work(self, input_items: list[Symbols], output_items: list[Symbols]) -> int:
        output, now = output_items[0], time.monotonic()
        while self._writer.wants_more(len(output)):
            if (run := self._sender.next_run(now, len(output))) is None:
                self._writer.mark_last()
                break
            self._writer.queue(encode(run))
        produced = self._writer.write(self.gateway, output)
        self._symbols_sent += produced

        has_ended = (
            not produced
            and self._input_ended
            and self._sender.idle
            and not self._waiting
            and self.empty_p(self._codewords)
        )
        return WORK_DONE if has_ended else produced

    def _on_codewords(self, pdu: Pmt) -> None:
        try:
            codeword_pdu.check(self._code, pdu)
            self._waiting.append(pdu)
        except ValueError as error:
            self.refuse(error)

    def _on_feedback(self, pdu: Pmt) -> None:
        try:
            self._sender.take_feedback(Feedback.unpack(pdu_bytes(pdu)), time.monotonic())
        except ValueError as error:
            self.refuse(error)

    def _on_refusal(self, status: Pmt) -> None:
        self.message_port_pub(self._status, status)

    def _on_system(self, message: Pmt) -> None:
        self._input_ended |= is_done(message)

    def _supply(self) -> Message | None:
        return codeword_pdu.read(self._code, self._waiting.popleft()) if self._waiting else None

    def _report(self, ended: MessageEnded, message: Message) -> None:
        if ended.reason and ended.symbols:
            self._log.warn(f"gave up on message {ended.message}: {ended.reason}")
        self.message_port_pub(self._status, make_dict(ended.as_dict()))
        if ended.reason and message.essential:
            raise TransferError(f"the sender gave up on message {ended.message}: {ended.reason}")
