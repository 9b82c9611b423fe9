"""The receiver's side of the protocol: delivery in order and exactly once, and feedback."""

import functools
from collections.abc import Sequence
from typing import Protocol

from ..codec.code import Code
from ..codec.decoder import Decoder
from .feedback import DECODED, Feedback, proof_of
from .incoming import ALL_UNTRIED, Attempt, Delivery, IncomingMessage, KnownCodes, Layers
from .need_forecast import NeedForecast
from .noise_estimator import NoiseEstimator
from .packet import MAX_WINDOW, Header, Run
from .workers import OrderedWorkers

#: For the decoders of one window. From two thirds of it, no new message is asked for.
MAX_MEMORY_BYTES = 150_000_000
#: How far a sequence number may leap on the word of a single packet.
MAX_LEAP = 4096
_REMEMBERED_SESSIONS = 64


class Recipient(Protocol):
    def deliver(self, delivery: Delivery) -> None: ...
    def skip(self, messages: range) -> None: ...
    def refuse(self, error: ValueError) -> None: ...
    def watching(self) -> bool: ...
    def show(self, layers: Layers) -> None: ...


class ReceiveWindow:
    """Takes untrusted runs, and follows the session of the latest. No one packet can derail it:
    what would give up messages or move a counter far has to be said twice.

    While `behind` is set it saves time: it asks for no new message, and tries each run only once.
    While `paused` is set it opens no message at all.
    """

    def __init__(
        self,
        codes: Sequence[Code],
        recipient: Recipient,
        combiner: str | None = None,
        threads: int = 1,
    ) -> None:
        for code in codes:
            Decoder(code, combiner=combiner)  # refuses a wrong combiner now, not on the air
        self.session: int | None = None
        self.behind = self.paused = False
        self.workers: OrderedWorkers[Attempt] = OrderedWorkers(threads)
        self._codes = KnownCodes(codes)
        self._recipient = recipient
        self._combiner = combiner
        self._forecast = NeedForecast()
        self._noise = NoiseEstimator()

        self._code = codes[0]
        self._past: dict[int, tuple[int, int]] = {}  # each session's `_delivered` and `_proof`
        self._open: dict[int, IncomingMessage] = {}
        self._oldest_claimed: dict[int, int] = {}  # the least that each message's packets gave
        self._previous: Header | None = None
        self._delivered = self._proof = self._advice = 0
        self._heard = -1
        self._memory_limit = MAX_MEMORY_BYTES

    def take(self, run: Run) -> bool:
        try:
            self._take(run)
        except ValueError as error:
            self._recipient.refuse(error)
            return False
        return True

    def lend_memory(self, size: int) -> None:
        """Make do with this much less, but at least a third, until told otherwise."""
        self._memory_limit = max(MAX_MEMORY_BYTES - size, MAX_MEMORY_BYTES // 3)
        self._trim()

    def feedback(self) -> Feedback | None:
        if self.session is None or self._heard < 0:
            return None
        requests = {
            number: DECODED if message.payload is not None else message.planner.request()
            for number, message in self._open.items()
            if message.planner.ledger.blocks
        }
        horizon = None
        if self.paused:
            horizon = max(self._open, default=self._delivered - 1) + 1
        elif self.behind or 3 * self._memory_bytes() > 2 * self._memory_limit:
            horizon = max(self._open, default=self._delivered) + 1
        state = self.session, self._heard, self._delivered, *self._forecast.rates(self._code)
        return Feedback(*state, requests, horizon, self._proof, self._advice)

    def _take(self, run: Run) -> None:
        header = run.header
        if not 0 <= header.message - header.oldest < MAX_WINDOW:
            raise ValueError(f"message {header.message} is outside the sender's own window")
        code = self._codes.of(header)
        if header.session != self.session:
            self._follow(header)
        other, self._previous = header if len(run) > 1 else self._previous, header
        if other and (len(run) > 1 or other.sequence != header.sequence):
            self._skip_to(min(header.oldest, other.oldest))
        if not self._proof and header.oldest < self._delivered:
            self._start_at(header.oldest)  # with nothing delivered, our start was only hearsay
        confirmed = other is not None and abs(header.sequence - other.sequence) <= MAX_LEAP
        heard = run.last_sequence if confirmed or header.sequence <= self._heard + MAX_LEAP else -1

        is_unwanted = self.paused and header.message > max(self._open, default=-1)
        if is_unwanted or not 0 <= header.message - self._delivered < MAX_WINDOW:
            self.workers.submit(0, Attempt, lambda _: self._hear(heard))
            return
        if calibrating := not run.has_noise_var:
            run.set_noise_var(self._noise.estimate(run))
        message, self._code, self._advice = self._message(header, code), code, run.advice
        untried = ALL_UNTRIED if self.behind else message.planner.near_misses(run)
        options = {"watched": self._recipient.watching(), "calibrating": calibrating}
        self.workers.submit(
            header.message,
            functools.partial(message.attempt, run, untried, **options),
            functools.partial(self._finish, header.message, message, run, heard),
        )

    def _follow(self, header: Header) -> None:
        self.workers.close()
        if self.session is not None:
            self._past[self.session] = self._delivered, self._proof
        self.session, self._previous, self._heard = header.session, None, -1
        self._delivered, self._proof = self._past.pop(header.session, (header.oldest, 0))
        self._keep(range(0))
        if len(self._past) > _REMEMBERED_SESSIONS:
            del self._past[next(iter(self._past))]

    def _message(self, header: Header, code: Code) -> IncomingMessage:
        number, message = header.message, self._open.get(header.message)
        if message and message.code is not code:
            if message.planner.ledger.blocks > 1:
                raise ValueError(f"a packet changes the size of message {number}")
            message = None  # one packet's word against another's
        self._oldest_claimed[number] = min(self._oldest_claimed.get(number, number), header.oldest)
        self._open[number] = message or IncomingMessage(code, self._forecast, self._combiner)
        return self._open[number]

    def _finish(
        self, number: int, message: IncomingMessage, run: Run, heard: int, attempt: Attempt
    ) -> None:
        for refusal in attempt.refusals:
            self._recipient.refuse(ValueError(refusal))
        self._hear(heard)
        message.note(run, attempt)
        if attempt.layers:
            self._recipient.show(attempt.layers)
        if attempt.residual_power is not None:
            self._noise.calibrate(attempt.residual_power)
        if self._open.get(number) is not message:
            return
        # A message that feedback does not name is sent again from its start.
        if attempt.payload is not None:
            self._deliver_ready()
            self._give_up_before(self._oldest_claimed.get(number, 0))
        elif message.payload is None and message.planner.hopeless:
            del self._open[number]
        self._trim()

    def _trim(self) -> None:
        while self._memory_bytes() > self._memory_limit and len(self._open) > 1:
            del self._open[max(self._open)]

    def _memory_bytes(self) -> int:
        return sum(message.memory_bytes for message in self._open.values())

    def _hear(self, sequence: int) -> None:
        self._heard = max(self._heard, sequence)

    def _deliver_ready(self) -> None:
        while (message := self._open.get(self._delivered)) and message.payload is not None:
            assert self.session is not None
            number = self._delivered
            del self._open[number], self._oldest_claimed[number]
            self._delivered, self._proof = number + 1, proof_of(message.payload)
            self._recipient.deliver(message.delivery(self.session, number))

    def _skip_to(self, oldest: int) -> None:
        while self.workers.busy and self._delivered < oldest:
            self.workers.collect(wait=True)
        self._give_up_before(oldest)

    def _give_up_before(self, oldest: int) -> None:
        """The sender has let go of all before `oldest`: deliver what decoded, and drop the rest."""
        while self._delivered < oldest:
            decoded = (n for n, message in self._open.items() if message.payload is not None)
            gap = range(self._delivered, min([oldest, *decoded]))
            self._start_at(gap.stop)
            self._recipient.skip(gap)
            self._deliver_ready()

    def _start_at(self, number: int) -> None:
        self._delivered = number
        self._keep(range(number, number + MAX_WINDOW))

    def _keep(self, numbers: range) -> None:
        self._open = {n: message for n, message in self._open.items() if n in numbers}
        self._oldest_claimed = {n: old for n, old in self._oldest_claimed.items() if n in numbers}
