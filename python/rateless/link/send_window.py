"""The sender's side of the protocol: a window of messages, each sent until it is acknowledged."""

import math
import secrets
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..codec.code import Code
from ..codec.encoder import Encoder
from ..support.arguments import real_number, whole_number
from ..support.errors import TransferError
from .feedback import DECODED, Feedback
from .one_way import parts_for_snr
from .outgoing import AdaptiveMessage, OutgoingMessage
from .packet import MAX_BLOCKS, MAX_WINDOW, Header, Packet
from .retry import RetryTimer

DEFAULT_WINDOW = 32
DEFAULT_TIMEOUT_S = 10.0
_BLOCKS_PER_COLUMN = 64  # about 100 symbols a bit, which is enough at -19 dB
_SESSION_PACKETS = 2**31  # a new session starts well before the 32-bit counters wrap


class Codewords(NamedTuple):
    """A message as the layered encoder hands it over."""

    bits: bytes
    variant: int
    payload_bytes: int
    essential: bool = False  # nothing after it may be delivered without it


class Outcome(NamedTuple):
    """How a message ended: "acknowledged", "sent" (one-way), "gave_up" or "refused", and why."""

    message: int
    payload_bytes: int
    symbols: int
    result: str
    reason: str = ""


class SendWindow:
    """Takes messages and feedback, and gives packets. The caller supplies the time, in seconds."""

    def __init__(
        self,
        code: Code,
        report: Callable[[Outcome], None],
        *,
        window: int = DEFAULT_WINDOW,
        max_blocks: int | None = None,
        timeout: float = DEFAULT_TIMEOUT_S,
        min_snr_db: float | None = None,
        adaptive: bool = False,
    ) -> None:
        if max_blocks is None:
            max_blocks = min(_BLOCKS_PER_COLUMN * code.layers * code.folds, MAX_BLOCKS)
        self._window = whole_number("window", window, 1, MAX_WINDOW)
        self._max_blocks = whole_number("max_blocks", max_blocks, 1, MAX_BLOCKS)
        self._timeout = real_number("timeout", timeout, 0.001, math.inf)
        if min_snr_db is not None:
            if adaptive:
                raise ValueError("adaptive weights need feedback, so they cannot be used one-way")
            parts_for_snr(code, real_number("min_snr_db", min_snr_db, -100.0, 100.0), max_blocks)
        if adaptive and code.folds > 1:
            raise ValueError(f"adaptive weights need a code that is not folded, unlike {code.name}")
        self._min_snr_db = min_snr_db
        self._code = code
        self._report = report
        self._outgoing = AdaptiveMessage if adaptive else OutgoingMessage

        self._waiting: deque[Codewords] = deque()
        self._open: dict[int, OutgoingMessage] = {}  # oldest first
        self._chosen: Packet | None = None
        self._rate = math.inf
        self._quiet_since = 0.0
        self._probe_parts = 0
        self._start_session()

    def _start_session(self) -> None:
        self._session = secrets.randbits(32)
        self._sequence = self._next_message = 0
        self._heard = -1
        self._horizon = math.inf
        self._timer = RetryTimer()

    @property
    def idle(self) -> bool:
        return not (self._waiting or self._open or self._chosen)

    def submit(self, codewords: Codewords) -> None:
        self._waiting.append(codewords)

    def restart_clock(self, now: float) -> None:
        """Time during which the flowgraph was stopped is not the receiver's silence."""
        self._quiet_since = now

    def take_feedback(self, feedback: Feedback, now: float) -> None:
        if feedback.session != self._session or self._min_snr_db is not None:
            return
        if feedback.heard >= self._sequence or feedback.delivered > self._next_message:
            raise ValueError("feedback answers packets that were never sent")
        if feedback.heard < self._heard:
            return  # overtaken by a newer one
        self._heard, self._rate, self._quiet_since = feedback.heard, feedback.rate, now
        self._horizon = math.inf if feedback.horizon is None else feedback.horizon
        self._probe_parts = 0
        self._timer.note_heard(feedback.heard, now)
        for number, message in list(self._open.items()):
            if number < feedback.delivered:
                self._close(number, "acknowledged")
            elif number < self._horizon:
                message.update(feedback.heard, feedback.requests.get(number))

    def next_packet(self, now: float) -> Packet | None:
        """The next packet, or None if there is nothing to send just now."""
        # Choosing one packet ahead is what tells whether this one is the last before a pause.
        packet = self._chosen or self._choose(now)
        if packet:
            self._chosen = self._choose(now)
            packet.header = packet.header._replace(last=int(self._chosen is None))
        return packet

    def _choose(self, now: float) -> Packet | None:
        if not self._open:
            self._quiet_since = now
        if self._min_snr_db is not None:
            return self._choose_one_way(self._min_snr_db, now)
        if now - self._quiet_since > self._timeout:
            self._give_up_all(f"no feedback for {self._timeout:g} s")
        return self._choose_requested(now) or self._choose_probe(now)

    def _choose_one_way(self, snr_db: float, now: float) -> Packet | None:
        if not self._open and not self._admit():
            return None
        number, message = next(iter(self._open.items()))
        total = parts_for_snr(message.code, snr_db, MAX_BLOCKS)
        parts = message.choose(total - message.choose(1).start)
        packet = self._emit(number, parts, now)
        if parts.stop >= total:
            self._close(number, "sent")
        return packet

    def _choose_requested(self, now: float) -> Packet | None:
        while number_due := self._oldest_due():
            number, due = number_due
            message = self._open[number]
            if message.blocks_granted >= self._max_blocks:
                self._close(number, "gave_up", f"not decoded after {self._max_blocks} blocks")
                continue
            parts = message.choose(due)
            message.blocks_granted += len(parts) / message.parts.per_block
            return self._emit(number, parts, now)
        return None

    def _oldest_due(self) -> tuple[int, int] | None:
        """The oldest message with parts due and their count, opening a new one if none has."""
        while True:
            for number, message in self._open.items():
                if number < self._horizon and (due := message.parts_due(self._rate)) > 0:
                    return number, due
            if self._next_message >= self._horizon or not self._admit():
                return None

    def _choose_probe(self, now: float) -> Packet | None:
        """More of the oldest message, if the last packets or their feedback seem to be lost."""
        if not self._open:
            return None
        self._probe_parts = self._probe_parts or self._timer.probe_parts(now)
        if not self._probe_parts:
            return None
        undecoded = (n for n, message in self._open.items() if message.request != DECODED)
        number = next(undecoded, self._oldest)
        parts = self._open[number].choose(self._probe_parts)
        self._probe_parts = max(0, self._probe_parts - len(parts))
        return self._emit(number, parts, now)

    @property
    def _oldest(self) -> int:
        return next(iter(self._open), self._next_message)

    def _admit(self) -> bool:
        if not self._waiting or self._next_message - self._oldest >= self._window:
            return False
        if self._sequence >= _SESSION_PACKETS:
            if self._open:
                return False
            self._start_session()
        bits, variant, payload_bytes, essential = self._waiting.popleft()
        encoder = Encoder.from_codewords(self._code.variant(variant), bits)
        self._open[self._next_message] = self._outgoing(encoder, variant, payload_bytes)
        self._open[self._next_message].essential = essential
        self._next_message += 1
        return True

    def _emit(self, number: int, parts: range, now: float) -> Packet:
        message = self._open[number]
        block, span = message.parts.locate(parts)
        header = Header(
            fingerprint=self._code.fingerprint,
            session=self._session,
            sequence=self._sequence,
            oldest=self._oldest,
            message=number,
            variant=message.variant,
            block=block,
            offset=span.start,
            last=0,
        )
        symbols, weights = message.emit(self._sequence, parts)
        self._timer.note_sent(self._sequence, now)
        self._sequence += 1
        return Packet(header, symbols, weights=weights)

    def _close(self, number: int, result: str, reason: str = "") -> None:
        message = self._open.pop(number)
        self._report(Outcome(number, message.payload_bytes, message.symbols_sent, result, reason))
        if reason and message.essential:
            raise TransferError(f"the sender gave up on message {number}: {reason}")

    def _give_up_all(self, reason: str) -> None:
        """The waiting messages go too, or a finite flowgraph would time out once for each."""
        for number in list(self._open):
            self._close(number, "gave_up", reason)
        while self._waiting:
            payload_bytes = self._waiting.popleft().payload_bytes
            self._report(Outcome(self._next_message, payload_bytes, 0, "gave_up", reason))
            self._next_message += 1
        self._horizon = math.inf
