"""The receiver's side of one session: delivery in order and exactly once, and feedback."""

from collections import deque
from collections.abc import Callable

from ...codec.code import Code
from ..events import Event, Gap, Malformed, MessageSpoilt, PduReceived
from ..rate.forecast import NeedForecast
from ..wire.feedback import DECODED, Feedback
from ..wire.packet import MAX_LEAP, MAX_WINDOW, Header, HeardRun, proof_of
from ..wire.segments import Reassembler
from .received_message import DecodeOutcome, ReceivedMessage

#: Gives the forecast for a new message in the code with this fingerprint.
ForecastFor = Callable[[int], NeedForecast]


class ReceiveWindow:
    """Takes untrusted runs. No one packet can derail it: what would give up messages or move a
    counter far has to be said twice. A station's messages are `segmented` into PDUs."""

    def __init__(
        self, first: Header, forecast_for: ForecastFor, events: deque[Event], segmented: bool
    ) -> None:
        self.session = first.session
        self._forecast_for, self._events = forecast_for, events
        self._reassembler = Reassembler() if segmented else None
        self._delivered, self._proof = first.oldest, 0
        self._open: dict[int, ReceivedMessage] = {}
        self._oldest_claimed: dict[int, int] = {}  # the least that each message's packets gave
        self._previous: Header | None = None
        self._heard = -1
        self._code: Code | None = None  # of the latest message
        self._fingerprint = first.fingerprint
        self._advice = 0

    @property
    def memory_bytes(self) -> int:
        return sum(message.memory_bytes for message in self._open.values())

    def suspend(self) -> None:
        """Another session has begun. Keep only what delivering exactly once needs."""
        self._keep(range(0))
        self._previous, self._heard = None, -1

    def may_skip(self, header: Header) -> bool:
        """Whether this packet could give up messages, or move the window back."""
        return header.oldest > self._delivered or (
            header.oldest < self._delivered and not self._proof
        )

    def take_header(self, run: HeardRun) -> int:
        """Follow the sender's window. Return the sequence number to `note_heard` afterwards."""
        header = run.header
        # The packets of a longer run agree with each other. A lone one needs the packet before.
        witness = header if len(run) > 1 else self._previous
        self._previous = header
        if witness and (len(run) > 1 or witness.sequence != header.sequence):
            self._give_up_before(min(header.oldest, witness.oldest))
        if not self._proof and header.oldest < self._delivered:
            self._start_at(header.oldest)  # with nothing delivered, our start was only one's word
        is_confirmed = witness is not None and abs(header.sequence - witness.sequence) <= MAX_LEAP
        is_plausible = is_confirmed or header.sequence <= self._heard + MAX_LEAP
        return run.last_sequence if is_plausible else -1

    def note_heard(self, sequence: int) -> None:
        self._heard = max(self._heard, sequence)

    def message_for(self, run: HeardRun, code: Code, may_open: bool) -> ReceivedMessage | None:
        """The message that wants this run, if any does."""
        number = run.header.message
        is_new = number > max(self._open, default=-1)
        if (is_new and not may_open) or not 0 <= number - self._delivered < MAX_WINDOW:
            return None
        message = self._open.get(number)
        if message and message.code is not code:
            if message.planner.ledger.blocks > 1:
                raise ValueError(f"a packet changes the size of message {number}")
            message = None  # one packet's word against another's
        if message and number < max(self._open):
            message.planner.had_top_up = True
        self._fingerprint = run.header.fingerprint
        message = message or ReceivedMessage(code, self._forecast_for(self._fingerprint))
        self._open[number] = message
        claimed = self._oldest_claimed.get(number, number)
        self._oldest_claimed[number] = min(claimed, run.header.oldest)
        self._code, self._advice = code, run.advice
        return message if message.payload is None else None

    def finish(self, number: int, message: ReceivedMessage, outcome: DecodeOutcome) -> None:
        message.note(outcome)
        if self._open.get(number) is not message:
            return
        if outcome.payload is not None:
            self._deliver_ready()
            self._give_up_before(self._oldest_claimed.get(number, 0))
        elif message.payload is None and message.planner.hopeless:
            del self._open[number]  # a message that feedback does not name is sent from its start
            self._events.append(MessageSpoilt(number))

    def trim(self, memory_bytes: int) -> None:
        while self.memory_bytes > memory_bytes and len(self._open) > 1:
            del self._open[max(self._open)]

    def feedback(
        self, default_code: Code, new_messages: int | None, hurries: bool = False
    ) -> Feedback | None:
        """With `new_messages`, it asks for no further message than are open, or than that many.
        One that `hurries` asks for enough to finish each."""
        if self._heard < 0 and not self._proof:
            return None
        requests = {
            number: DECODED if message.payload is not None else message.planner.request(hurries)
            for number, message in self._open.items()
            if message.planner.ledger.blocks
        }
        horizon = None
        if new_messages is not None:
            horizon = max(self._open) + 1 if self._open else self._delivered + new_messages
        state = self.session, max(self._heard, 0), self._delivered
        rates = self._forecast_for(self._fingerprint).rates(self._code or default_code)
        return Feedback(*state, *rates, requests, horizon, self._proof, self._advice)

    def _deliver_ready(self) -> None:
        while (message := self._open.get(self._delivered)) and message.payload is not None:
            number = self._delivered
            del self._open[number], self._oldest_claimed[number]
            self._delivered, self._proof = number + 1, proof_of(message.payload)
            self._events.append(message.as_decoded(self.session, number))
            self._deliver_pdus(number, message.payload)

    def _deliver_pdus(self, number: int, payload: bytes) -> None:
        try:
            for pdu in self._reassembler.take(number, payload) if self._reassembler else ():
                self._events.append(PduReceived(pdu, self.session, one_way=False))
        except ValueError as error:
            self._events.append(Malformed(f"a message is not made of PDUs: {error}"))

    def _give_up_before(self, oldest: int) -> None:
        """The sender has let go of all before `oldest`: deliver what decoded, and drop the rest."""
        while self._delivered < oldest:
            decoded = (n for n, message in self._open.items() if message.payload is not None)
            gap = range(self._delivered, min([oldest, *decoded]))
            self._start_at(gap.stop)
            if gap:
                self._events.append(Gap(gap))
            self._deliver_ready()

    def _start_at(self, number: int) -> None:
        self._delivered = number
        self._keep(range(number, number + MAX_WINDOW))

    def _keep(self, numbers: range) -> None:
        self._open = {n: message for n, message in self._open.items() if n in numbers}
        self._oldest_claimed = {n: old for n, old in self._oldest_claimed.items() if n in numbers}
