"""The sender's window as a GNU Radio block."""

import time

import numpy as np
import pmt

from ..codec.code import CodeLike, as_code
from ..link.feedback import Feedback
from ..link.send_window import DEFAULT_TIMEOUT_S, DEFAULT_WINDOW, Outcome, SendWindow
from ..support.signals import Symbols
from . import codeword_pdu
from .base import SYSTEM, WORK_DONE, Block, Pmt, is_done, pdu_bytes
from .packet_stream import add_tags, packet_tags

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
        self._code = as_code(code)
        self._window = SendWindow(
            self._code,
            self._report,
            window=window,
            max_blocks=max_blocks,
            timeout=timeout,
            min_snr_db=min_snr_db,
            adaptive=adaptive,
        )
        super().__init__("block_weighting", out_sig=[np.complex64])
        self._codewords = self._add_input("codewords", self._on_codewords)
        self._add_input("feedback", self._on_feedback)
        self._add_input("refusals", self._on_refusal)
        self._status = self._add_output("status")
        # The scheduler's own handler would end this block while messages await their ACK.
        self.set_msg_handler(SYSTEM, self._on_system)
        self.set_blkd_input_timer_value(_TICK_MS)  # an idle source is polled, for the retry timer

        self._unsent: Symbols = np.empty(0, np.complex64)
        self._symbols_sent = 0
        self._input_ended = self._ended = False

    def symbols_sent(self) -> int:
        return self._symbols_sent

    def start(self) -> bool:
        # Our own end comes back round the feedback loop, and must not end the next run.
        while self._ended and not self.empty_p(SYSTEM):
            self.delete_head_nowait(SYSTEM)
        self._input_ended = self._ended = False
        self._window.restart_clock(time.monotonic())
        return True

    def general_work(self, input_items: list[Symbols], output_items: list[Symbols]) -> int:
        output, produced = output_items[0], 0
        while produced < len(output):
            if not len(self._unsent):
                if (packet := self._window.next_packet(time.monotonic())) is None:
                    break
                add_tags(self, produced, packet_tags(packet))
                self._unsent = packet.symbols
            piece = self._unsent[: len(output) - produced]
            output[produced : produced + len(piece)] = piece
            self._unsent = self._unsent[len(piece) :]
            produced += len(piece)
        self._symbols_sent += produced

        self._ended = (
            not produced
            and self._input_ended
            and self._window.idle
            and self.empty_p(self._codewords)
        )
        return WORK_DONE if self._ended else produced

    def _on_codewords(self, pdu: Pmt) -> None:
        try:
            self._window.submit(codeword_pdu.read(self._code, pdu))
        except ValueError as error:
            self.refuse(error)

    def _on_feedback(self, pdu: Pmt) -> None:
        try:
            self._window.take_feedback(Feedback.unpack(pdu_bytes(pdu)), time.monotonic())
        except ValueError as error:
            self.refuse(error)

    def _on_refusal(self, status: Pmt) -> None:
        self.message_port_pub(self._status, status)

    def _on_system(self, message: Pmt) -> None:
        self._input_ended |= is_done(message)

    def _report(self, outcome: Outcome) -> None:
        if outcome.reason and outcome.symbols:
            self._log.warn(f"gave up on message {outcome.message}: {outcome.reason}")
        self.message_port_pub(self._status, pmt.to_pmt(outcome._asdict()))
