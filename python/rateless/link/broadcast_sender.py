"""Sending when no answer will come."""

import math
import secrets

from ..codec.code import Code
from ..support.arguments import real_number
from .feedback import Feedback
from .one_way import parts_for_snr
from .outgoing import Message, Outcome, Report, Supply
from .packet import MAX_BLOCKS, Run


class BroadcastSender:
    """Sends each message once, with enough for `min_snr_db`.

    A message whose label is a number goes under that number, so that a later pass can repeat it.
    """

    def __init__(
        self, code: Code, supply: Supply, report: Report, min_snr_db: float, max_blocks: int
    ) -> None:
        self._min_snr_db = real_number("min_snr_db", min_snr_db, -100.0, 100.0)
        parts_for_snr(code, self._min_snr_db, max_blocks)
        self._supply, self._report = supply, report
        self._session = secrets.randbits(32)
        self._sequence = self._symbols = 0
        self._number = -1
        self._message: Message | None = None
        self._parts = range(0)

    @property
    def idle(self) -> bool:
        return self._message is None

    def restart_clock(self, now: float) -> None:
        """Nothing here is timed."""

    def take_feedback(self, feedback: Feedback, now: float) -> None:
        """Whoever answers is not listened to."""

    def next_run(self, now: float, most_symbols: int) -> Run | None:
        if (message := self._message or self._start_message()) is None:
            return None
        code = message.encoder.code
        count = math.ceil(most_symbols / code.block_symbols) * code.parts_per_block
        parts, self._parts = self._parts[:count], self._parts[count:]
        place = self._session, self._sequence, self._number, self._number
        run = message.run(place, parts, last=message.ends_burst and not self._parts)
        self._sequence += len(run)
        self._symbols += run.symbols
        if not self._parts:
            self._message = None
            outcome = Outcome(self._number, message.payload_bytes, self._symbols, "sent")
            self._report(outcome, message.label)
        return run

    def _start_message(self) -> Message | None:
        if message := self._supply():
            if self._sequence >= 2**31:  # well before the 32-bit counters wrap
                self._session, self._sequence, self._number = secrets.randbits(32), 0, -1
            self._number = self._number + 1 if message.label is None else message.label
            self._parts = range(parts_for_snr(message.encoder.code, self._min_snr_db, MAX_BLOCKS))
            self._message, self._symbols = message, 0
        return message
