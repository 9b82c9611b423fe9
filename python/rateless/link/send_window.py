"""The sender's side of the protocol: a window of messages, each sent until it is acknowledged."""

import math
import secrets
from collections import deque
from collections.abc import Callable

from ..codec.code import Code
from ..support.arguments import whole_number
from ..support.errors import TransferError
from .feedback import DECODED, Feedback
from .outgoing import AdaptiveMessage, Outcome, OutgoingMessage, Report, Supply
from .packet import MAX_BLOCKS, MAX_WINDOW, Run
from .receive_window import MAX_LEAP

DEFAULT_WINDOW = 32
_BLOCKS_PER_COLUMN = 64  # about 100 symbols a bit, which is enough at -19 dB
_ROUND_TRIP_SYMBOLS = 2000  # even one that takes no time costs a burst each way
_SESSION_PACKETS = 2**31  # a new session starts well before the 32-bit counters wrap


def block_limit(code: Code, max_blocks: int | None = None) -> int:
    """The most blocks that a message may be asked for."""
    if max_blocks is None:
        return min(_BLOCKS_PER_COLUMN * code.layers * code.folds, MAX_BLOCKS)
    return whole_number("max_blocks", max_blocks, 1, MAX_BLOCKS)


class SendWindow:
    """Takes messages and feedback, and gives runs. It has no timer: its owner calls `probe`.

    It takes small steps while other messages fill the wait for an answer. When none does, it sends
    enough to finish in one go, as far as that takes no longer than the wait would.
    """

    def __init__(
        self,
        supply: Supply,
        report: Report,
        *,
        window: int = DEFAULT_WINDOW,
        max_blocks: int | None = None,
        adaptive: bool = False,
        new_session: Callable[[], int] = lambda: secrets.randbits(32),
    ) -> None:
        self._window = whole_number("window", window, 1, MAX_WINDOW)
        self._supply, self._report, self._new_session = supply, report, new_session
        self._max_blocks = max_blocks
        self._outgoing = AdaptiveMessage if adaptive else OutgoingMessage
        #: No message is opened while those under way have taken this many symbols.
        self.symbol_limit = math.inf
        #: No more than this many undecoded messages are left a step short.
        self.cautious_messages = MAX_WINDOW
        #: What could be sent during the wait for an answer.
        self.waiting_symbols = 0.0
        self.rate = self.sure_rate = math.inf
        self.advice = 0
        self._open: dict[int, OutgoingMessage] = {}  # oldest first
        self._start_session()

    def _start_session(self) -> None:
        self.session = self._new_session()
        self.sequence = self._next_message = 0
        self.heard = -1
        self._surpluses: deque[tuple[int, float]] = deque()  # unanswered: sequence and symbols
        self._horizon = math.inf

    @property
    def idle(self) -> bool:
        return not self._open

    def take_feedback(self, feedback: Feedback) -> None:
        if feedback.session != self.session:
            return
        if feedback.heard >= self.sequence or feedback.delivered > self._next_message:
            if feedback.heard < self.sequence + 2 * MAX_LEAP:
                # A damaged header has run the receiver's count ahead, and only we can catch up.
                self.sequence = max(self.sequence, feedback.heard + 1)
            raise ValueError("feedback answers packets that were never sent")
        if feedback.heard < self.heard:
            return  # overtaken by a newer one
        newest = self._open.get(feedback.delivered - 1)
        proofs = feedback.proof, newest.message.proof if newest else None
        proven = None in proofs or proofs[0] == proofs[1]
        self.heard, self.advice = feedback.heard, feedback.advice
        while self._surpluses and self._surpluses[0][0] <= self.heard:
            self._surpluses.popleft()
        self.rate, self.sure_rate = feedback.rate, feedback.sure_rate
        self._horizon = math.inf if feedback.horizon is None else feedback.horizon
        for number, message in list(self._open.items()):
            if number < feedback.delivered and proven:
                self._close(number, "acknowledged")
            elif number < self._horizon:
                message.update(feedback.heard, feedback.requests.get(number))
        if not proven:
            raise ValueError("feedback acknowledges a message without proof of it")

    def next_run(self, most_symbols: int) -> Run | None:
        """What is most urgent, cut at about this length; or None if nothing is due."""
        while chosen := self._most_urgent():
            number, due = chosen
            message = self._open[number]
            allowed = (message.max_blocks - message.blocks_granted) * message.parts.per_block
            if allowed < 0.5:
                self._close(number, "gave_up", f"not decoded after {message.max_blocks} blocks")
                continue
            fitting = math.ceil(most_symbols / message.code.block_symbols) * message.parts.per_block
            parts = message.choose(min(due, fitting, round(allowed)))
            if len(parts) == fitting < due:  # whole blocks are cheaper to decode
                parts = range(parts.start, parts.stop - parts.stop % message.parts.per_block)
            message.blocks_granted += len(parts) / message.parts.per_block
            return self._emit(number, parts)
        return None

    def probe(self, parts: int) -> Run | None:
        """More of the oldest message, for when the last packets or their feedback seem lost."""
        if not self._open:
            return None
        undecoded = (n for n, message in self._open.items() if message.request != DECODED)
        number = next(undecoded, self._oldest)
        return self._emit(number, self._open[number].choose(parts))

    def expire(self, now: float, reason: str) -> None:
        while self._open and self._open[self._oldest].message.expires < now:
            self._close(self._oldest, "gave_up", reason)

    def give_up_all(self, reason: str) -> None:
        """The waiting messages go too, or a finite flowgraph would time out once for each."""
        while self._open or self._take_message():
            self._close(self._oldest, "gave_up", reason)
        self._horizon = math.inf

    def _most_urgent(self) -> tuple[int, int] | None:
        """A message and a count of its parts: the oldest first, then a new one, then a surplus."""
        wanted = [pair for pair in self._open.items() if pair[0] < self._horizon]
        for number, message in wanted:
            if (due := message.parts_due(self.rate)) > 0:
                return number, due
        surpluses = (
            (number, due)
            for number, message in wanted
            if message.blocks_granted < message.max_blocks
            and (due := message.parts_to_finish(self.rate, self.sure_rate)) > 0
        )
        unsure = list(surpluses) if len(wanted) > self.cautious_messages else []
        if len(unsure) <= self.cautious_messages and self._may_open() and self._take_message():
            number = self._next_message - 1
            due = self._open[number].parts_due(self.rate)
            return (number, due) if number < self._horizon else None
        if len(unsure) > self.cautious_messages:
            return unsure[0]
        surplus = next(iter(unsure or surpluses), None)
        return surplus if surplus and self._afford(*surplus) else None

    def _afford(self, number: int, parts: int) -> bool:
        """Whether this surplus fits in what is left of the wait. If so, it takes that up."""
        message = self._open[number]
        symbols = parts * message.code.block_symbols / message.parts.per_block
        left = self.waiting_symbols + _ROUND_TRIP_SYMBOLS - sum(s for _, s in self._surpluses)
        is_alone = all(n == number or m.request == DECODED for n, m in self._open.items())
        if symbols > left and not is_alone:
            return False
        self._surpluses.append((self.sequence, symbols))
        return True

    @property
    def _oldest(self) -> int:
        return next(iter(self._open), self._next_message)

    def _may_open(self) -> bool:
        if self.sequence >= _SESSION_PACKETS:
            if self._open:
                return False
            self._start_session()
        return not self._open or (
            self._next_message < min(self._horizon, self._oldest + self._window)
            and sum(message.symbols_sent for message in self._open.values()) < self.symbol_limit
        )

    def _take_message(self) -> bool:
        if message := self._supply():
            limit = block_limit(message.encoder.code, self._max_blocks)
            self._open[self._next_message] = self._outgoing(message, limit)
            self._next_message += 1
        return message is not None

    def _emit(self, number: int, parts: range) -> Run:
        place = self.session, self.sequence, self._oldest, number
        run = self._open[number].emit(place, parts, self.advice)
        self.sequence += len(run)
        return run

    def _close(self, number: int, result: str, reason: str = "") -> None:
        outgoing = self._open.pop(number)
        message = outgoing.message
        outcome = Outcome(number, message.payload_bytes, outgoing.symbols_sent, result, reason)
        self._report(outcome, message.label)
        if reason and message.essential:
            raise TransferError(f"the sender gave up on message {number}: {reason}")
