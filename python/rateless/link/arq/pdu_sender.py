"""A station's sending half: PDUs wait in a bounded queue, and leave packed into messages."""

import itertools
import math
from collections import deque

from ..._link import BurstPlan
from ...codec.code import Code, native
from ..config import LinkConfig
from ..events import Delivered, Dropped, Event, MessageEnded
from ..rate import tuning
from ..wire.control import Step
from ..wire.feedback import Feedback
from ..wire.packet import MAX_WINDOW, Message, PlannedRun
from ..wire.segments import MAX_PDU_BYTES, SEGMENT_OVERHEAD
from .pdu_queue import PduQueue, QueuedPdu
from .received_message import FAST_PROFILE
from .send_window import Advance, SendWindow, WindowPace

QUEUE_FULL = "the queue is full"
_PAST_DEADLINE = "past the deadline"
# Short messages use this profile, whose fewer layers make for longer codewords.
_SHORT_PROFILE = "packet"
_BYTES_PER_BIT = 1 / 10  # of capacity: an eighth, less the code's own losses


class Payload:
    """The runs of one burst."""

    def __init__(self) -> None:
        self.runs: list[PlannedRun] = []
        self.plan = BurstPlan()
        #: Whether it was the burst's size, and not the want of data, that ended it.
        self.is_full = False

    def add(self, run: PlannedRun) -> None:
        self.runs.append(run)
        self.plan.add(native(run.message.code), run.header, run.parts.start, len(run.parts))


class PduSender:
    """Each PDU is counted once, in a `Delivered` or a `Dropped` among `events`."""

    def __init__(self, config: LinkConfig, station_id: int, events: deque[Event]) -> None:
        code = config.code
        if code.payload_bytes <= SEGMENT_OVERHEAD:
            raise ValueError(f"a message of {code.payload_bytes} bytes is too short to hold a PDU")
        self._config, self._events = config, events
        sessions = (station_id << 8 | count % 256 for count in itertools.count())
        self._window = SendWindow(
            self._supply,
            self._report,
            window=MAX_WINDOW,
            sessions=sessions,
            first_sequence=config.first_sequence,
        )
        short = Code.from_profile(_SHORT_PROFILE)
        self._short_code = short if code.folds > 1 and code.layers > short.layers else code
        fast = Code.from_profile(FAST_PROFILE)
        has_more_columns = code.layers * code.folds > fast.layers * fast.folds
        self._code, self._fast_code = code, fast if has_more_columns else code
        self._deadline = config.deadline or math.inf
        self._queue = PduQueue()
        self._queue_seconds = config.queue_seconds or math.inf
        self._bytes_a_second = math.inf  # that the link is thought to carry
        self._half_delivered: list[QueuedPdu] = []
        self._ack_delay = 0.0

    @property
    def idle(self) -> bool:
        return self._window.idle and not self._queue

    @property
    def position(self) -> tuple[int, int]:
        """The session and sequence number of the newest packet."""
        return self._window.session, self._window.sequence - 1

    def put(self, pdu: QueuedPdu) -> bool:
        """Whether the queue had room."""
        short_queue = max(self._bytes_a_second * self._queue_seconds, tuning.LEAST_QUEUE_BYTES)
        if len(pdu.data) > MAX_PDU_BYTES:
            self._drop([pdu], f"a PDU holds at most {MAX_PDU_BYTES} bytes")
        elif not self._queue.put(pdu, min(self._config.queue_bytes, short_queue)):
            self._drop([pdu], QUEUE_FULL)
            return False
        return True

    def fill(self, payload: Payload) -> None:
        """Add what is due, up to a full burst."""
        self._window.renew_session()
        room = self._config.burst_symbols
        while room > 0 and (packets := payload.plan.room()) > 1:
            if (run := self._window.next_run(room, packets)) is None:
                return
            payload.add(run)
            room -= run.symbols
        payload.is_full = True

    def add_probe(self, payload: Payload) -> None:
        """Its header tells the receiver which messages have been given up."""
        if run := self._window.probe(1):
            payload.add(run)

    def take_feedback(
        self, feedback: Feedback | None, heard: tuple[int, int], capacity: float
    ) -> Advance:
        """`heard` is our `position` as of the burst that it answers, and `capacity` that of the SNR
        at which the peer hears us."""
        window = self._window
        if feedback is None or feedback.session != window.session % 256:  # nothing has arrived
            first_rate = capacity * (1.0 if self._config.take_turns else tuning.FIRST_RATE)
            feedback = Feedback(0, 0, 0, first_rate, capacity, {})
        session, sequence = heard
        feedback = feedback._replace(session=session, heard=sequence)
        advance = window.take_feedback(feedback, self._config.burst_symbols / 2)
        rate = min(window.sure_rate, capacity)
        self._bytes_a_second = rate * self._config.symbol_rate * _BYTES_PER_BIT
        return advance

    def set_pace(self, round_trip: float, exchange: float, turn: float | None) -> None:
        """A request is met within `exchange` seconds. `turn` is None on two frequencies."""
        config = self._config
        has_time = tuning.OVERLOAD_SHARE * self._deadline > tuning.LEAST_EXCHANGES * exchange
        cautious = tuning.CAUTIOUS_MESSAGES if has_time else 0
        waiting = round_trip * config.symbol_rate
        self._window.set_pace(WindowPace(waiting, cautious, hurries_oldest=turn is not None))
        self._ack_delay = min(round_trip + (turn or 0.0), self._deadline) / 2
        if config.queue_seconds:
            # A message that needs a second round trip holds back the later ones. They then arrive
            # together, and TCP answers with as much at once.
            self._queue_seconds = max(config.queue_seconds, turn / 2 if turn else 2 * round_trip)

    def set_step(self, step: Step) -> None:
        """The one that the peer asks for. It holds from the next message."""
        self._code = self._config.code if step == Step.OWN_CODE else self._fast_code

    def note_new_pairing(self) -> None:
        self._drop(self._half_delivered, "the peer that had its start has gone")

    @property
    def expires_at(self) -> float:
        """When `expire` next has something to drop."""
        if self._config.deadline is None:
            return math.inf
        return min(self._overloaded_at, self._queue_expires_at, self._window_expires_at)

    def expire(self, now: float) -> None:
        if now < self.expires_at:
            return
        while now >= self._window_expires_at:
            self._window.give_up_oldest(_PAST_DEADLINE)
        if now >= self._queue_expires_at:
            self._drop(self._queue.remove_until(self._queue.oldest_at), _PAST_DEADLINE)
        if now >= self._overloaded_at:
            # What is sent must have most of its time ahead of it, or its air time is wasted too.
            fresh_since = now - tuning.FRESH_SHARE * self._deadline
            self._drop(self._queue.remove_until(fresh_since, keep_begun=True), _PAST_DEADLINE)

    def give_up_all(self, reason: str) -> None:
        self._drop(self._queue.remove_until(math.inf), reason)
        self._window.give_up_all(reason)

    @property
    def _overloaded_at(self) -> float:
        return self._queue.oldest_unpacked_at + tuning.OVERLOAD_SHARE * self._deadline

    @property
    def _queue_expires_at(self) -> float:
        return self._queue.oldest_at + self._deadline

    @property
    def _window_expires_at(self) -> float:
        return self._window.expires_at + self._ack_delay

    def _supply(self) -> Message | None:
        if not self._queue:
            return None
        most_pdus = 1 if self._window.is_spent else math.inf
        payload, pdus = self._queue.pack(self._message_bytes(), most_pdus)
        return Message.of(
            self._code_for(len(payload)),
            payload,
            continues=not pdus[-1].is_packed,
            expires=pdus[0].arrived_at + self._deadline,
            label=pdus,
        )

    def _message_bytes(self) -> int:
        """As much as the deadline allows, rounded down to a variant so that none is padding."""
        timely = max(self._bytes_a_second * self._config.timely_s, tuning.LEAST_MESSAGE_BYTES)
        if timely >= self._code.payload_bytes:
            return self._code.payload_bytes
        code = self._code_for(int(timely))
        smaller = code.variant(min(code.variant_for(int(timely)) + 1, 15)).payload_bytes
        return max(min(smaller, int(timely)), SEGMENT_OVERHEAD + 1)

    def _code_for(self, size: int) -> Code:
        return self._short_code if size <= self._short_code.payload_bytes else self._code

    def _report(self, ended: MessageEnded, message: Message) -> None:
        pdus: list[QueuedPdu] = message.label
        for pdu in pdus:
            pdu.open_messages -= 1
        if ended.reason:
            self._drop(pdus, ended.reason)
            return
        self._half_delivered = pdus[-1:] if message.continues else []
        whole = (pdu for pdu in pdus if pdu.is_packed and not pdu.open_messages)
        delivered = tuple(pdu.data for pdu in whole if not pdu.is_dropped)
        self._events.append(Delivered(delivered, ended.payload_bytes, ended.symbols))

    def _drop(self, pdus: list[QueuedPdu], reason: str) -> None:
        if not (fresh := [pdu for pdu in pdus if not pdu.is_dropped]):
            return
        for pdu in fresh:
            pdu.is_dropped = True
        self._queue.remove_dropped()
        is_essential = any(pdu.essential for pdu in fresh)
        self._events.append(Dropped(tuple(pdu.data for pdu in fresh), reason, is_essential))
