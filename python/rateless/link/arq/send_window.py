"""The sender's side of the protocol: a window of messages, each sent until it is acknowledged."""

import math
import secrets
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...codec.code import Code
from ...support.arguments import whole_number
from ..events import MessageEnded
from ..wire.feedback import Feedback
from ..wire.packet import MAX_BLOCKS, MAX_LEAP, MAX_WINDOW, SESSION_PACKETS, Message, PlannedRun
from .sent_message import AdaptiveMessage, SentMessage

DEFAULT_WINDOW = 32
_BLOCKS_PER_COLUMN = 64  # about 100 symbols a bit, which is enough at -19 dB

#: Gives a sender its next message, if there is one, at the last moment.
Supply = Callable[[], Message | None]
#: Is told how each message ended.
Report = Callable[[MessageEnded, Message], None]


class Advance(NamedTuple):
    """What one feedback showed that was new."""

    acknowledged: bool = False
    #: A long message that is not decoded yet has come further than ever before.
    advanced: bool = False


class WindowPace(NamedTuple):
    """What a station's timing means for its window."""

    #: What could be sent during the wait for an answer.
    waiting_symbols: float = 0.0
    #: No more than this many undecoded messages are left a small step short.
    cautious_messages: int = MAX_WINDOW
    #: Whether answers are so rare that the oldest message, which holds up the rest, gets only one.
    hurries_oldest: bool = False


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
        sessions: Iterator[int] | None = None,
        first_sequence: int = 0,
    ) -> None:
        self._window = whole_number("window", window, 1, MAX_WINDOW)
        self._supply, self._report = supply, report
        self._sessions = sessions or iter(lambda: secrets.randbits(32), None)
        self._max_blocks = max_blocks
        self._kind = AdaptiveMessage if adaptive else SentMessage
        self.rate = self.sure_rate = math.inf
        self._advice = 0
        self._pace = WindowPace()
        self._open: dict[int, SentMessage] = {}  # oldest first
        self._is_within_pdu = False
        self._start_session()
        self.sequence = first_sequence

    def _start_session(self) -> None:
        self.session = next(self._sessions)
        self.sequence = self._next_message = 0
        self.heard = -1
        self._surpluses: deque[tuple[int, float]] = deque()  # unanswered: sequence and symbols
        self._horizon = math.inf

    @property
    def idle(self) -> bool:
        return not self._open

    @property
    def is_spent(self) -> bool:
        """Whether the session should end, which it does at the end of a PDU."""
        return self.sequence >= SESSION_PACKETS

    def renew_session(self) -> None:
        """Call this between bursts, whose packets must share a session."""
        if self.is_spent and self.idle and not self._is_within_pdu:
            self._start_session()

    def set_pace(self, pace: WindowPace) -> None:
        self._pace = pace

    def take_feedback(self, feedback: Feedback, long_symbols: float = 0.0) -> Advance:
        """A message counts as long once `long_symbols` of it have arrived."""
        if feedback.session != self.session:
            return Advance()
        if feedback.heard >= self.sequence or feedback.delivered > self._next_message:
            if feedback.heard < self.sequence + 2 * MAX_LEAP:
                # A damaged header has run the receiver's count ahead, and only we can catch up.
                self.sequence = max(self.sequence, feedback.heard + 1)
            raise ValueError("feedback answers packets that were never sent")
        if feedback.heard < self.heard:
            return Advance()  # overtaken by a newer one
        self.heard, self._advice = feedback.heard, feedback.advice
        while self._surpluses and self._surpluses[0][0] <= self.heard:
            self._surpluses.popleft()
        self.rate, self.sure_rate = feedback.rate, feedback.sure_rate
        self._horizon = math.inf if feedback.horizon is None else feedback.horizon
        is_proven, acknowledged, advanced = self._is_proven(feedback), False, False
        for number, sent in list(self._open.items()):
            if number < feedback.delivered and is_proven:
                self._close(number, "acknowledged")
                acknowledged = True
            elif number < self._horizon:
                before = sent.parts_confirmed
                sent.update(feedback.heard, feedback.requests.get(number))
                is_long = sent.parts_confirmed * sent.part_symbols >= long_symbols
                advanced |= is_long and sent.parts_confirmed > before
        if not is_proven:
            raise ValueError("feedback acknowledges a message without proof of it")
        return Advance(acknowledged, advanced)

    def next_run(self, most_symbols: int, most_packets: int = MAX_BLOCKS) -> PlannedRun | None:
        """What is most urgent, cut at about this length; or None if nothing is due."""
        while chosen := self._most_urgent():
            number, due = chosen
            sent = self._open[number]
            if sent.parts_allowed <= 0:
                self._close(number, "gave_up", f"not decoded after {sent.max_blocks} blocks")
                continue
            # A run that starts within a block has one packet more than it has blocks.
            blocks = math.ceil(most_symbols / sent.message.code.block_symbols)
            fitting = min(blocks, most_packets - 1) * sent.per_block
            parts = sent.choose(min(due, fitting, sent.parts_allowed))
            if len(parts) == fitting < due:  # whole blocks are cheaper to decode
                parts = range(parts.start, parts.stop - parts.stop % sent.per_block)
            return self._emit(number, parts, is_probe=False)
        return None

    def probe(self, parts: int) -> PlannedRun | None:
        """More of the oldest message, for when the last packets or their feedback seem lost."""
        if not self._open:
            return None
        undecoded = (number for number, sent in self._open.items() if not sent.is_decoded)
        number = next(undecoded, self._oldest)
        self._advice = 0  # the channel may have changed under it
        return self._emit(number, self._open[number].choose(parts), is_probe=True)

    @property
    def expires_at(self) -> float:
        return self._open[self._oldest].message.expires if self._open else math.inf

    def give_up_oldest(self, reason: str) -> None:
        self._close(self._oldest, "gave_up", reason)

    def give_up_all(self, reason: str) -> None:
        """The waiting messages go too, or a finite flowgraph would time out once for each."""
        while self._open or self._take_message():
            self.give_up_oldest(reason)
        self._horizon, self._is_within_pdu = math.inf, False

    @property
    def _oldest(self) -> int:
        return next(iter(self._open), self._next_message)

    def _is_proven(self, feedback: Feedback) -> bool:
        newest = self._open.get(feedback.delivered - 1)
        if newest is None or newest.message.proof is None or feedback.proof is None:
            return True
        return feedback.proof == newest.message.proof

    def _most_urgent(self) -> tuple[int, int] | None:
        """A message and a count of its parts: the oldest first, then a new one, then a surplus."""
        wanted = {n: sent for n, sent in self._open.items() if n < self._horizon}
        for number, sent in wanted.items():
            if (due := sent.parts_due(self.rate)) > 0:
                if self._pace.hurries_oldest and number == self._oldest and sent.reports > 1:
                    due = max(due, sent.parts_to_finish(self.rate, self.sure_rate))
                return number, due
        if len(wanted) > self._pace.cautious_messages:
            surpluses = list(self._surpluses_due(wanted))
            if len(surpluses) > self._pace.cautious_messages:
                return surpluses[0]
        if self._may_open() and self._take_message():
            number = self._next_message - 1
            due = self._open[number].parts_due(self.rate)
            return (number, due) if number < self._horizon else None
        surplus = next(self._surpluses_due(wanted), None)
        return surplus if surplus and self._reserve_wait(*surplus) else None

    def _surpluses_due(self, wanted: dict[int, SentMessage]) -> Iterator[tuple[int, int]]:
        for number, sent in wanted.items():
            due = sent.parts_to_finish(self.rate, self.sure_rate)
            if due > 0 and sent.parts_allowed > 0:
                yield number, due

    def _reserve_wait(self, number: int, parts: int) -> bool:
        """Whether this surplus fits in what is left of the wait. If so, it takes that up."""
        symbols = parts * self._open[number].part_symbols
        reserved = sum(each for _, each in self._surpluses)
        fits = reserved + symbols <= self._pace.waiting_symbols
        if fits or all(n == number or sent.is_decoded for n, sent in self._open.items()):
            self._surpluses.append((self.sequence, symbols))
            return True
        return False

    def _may_open(self) -> bool:
        if self.is_spent and not self._is_within_pdu:
            return False
        limit = min(self._horizon, self._oldest + self._window)
        return not self._open or self._next_message < limit

    def _take_message(self) -> bool:
        message = self._supply()
        self._is_within_pdu = message is not None and message.continues
        if message:
            limit = block_limit(message.code, self._max_blocks)
            self._open[self._next_message] = self._kind(message, limit)
            self._next_message += 1
        return message is not None

    def _emit(self, number: int, parts: range, is_probe: bool) -> PlannedRun:
        place = self.session, self.sequence, self._oldest, number
        run = self._open[number].emit(place, parts, self._advice, is_probe)
        self.sequence += run.packets
        return run

    def _close(self, number: int, result: str, reason: str = "") -> None:
        sent = self._open.pop(number)
        size = sent.message.payload_bytes
        self._report(MessageEnded(number, size, sent.symbols_sent, result, reason), sent.message)
