"""The receiver's side of the protocol: delivery in order and exactly once, and feedback."""

import functools
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..codec.code import Code
from ..codec.decoder import Decoder
from .feedback import DECODED, Feedback
from .incoming import Attempt, IncomingMessage, Layers
from .noise_estimator import NoiseEstimator
from .packet import MAX_WINDOW, Header, Packet
from .request_planner import NeedForecast
from .workers import OrderedWorkers


class Delivery(NamedTuple):
    """A decoded message, with the blocks it took and their mean SNR and capacity."""

    session: int
    message: int
    payload: bytes
    blocks: float
    symbols: int
    snr: float
    capacity: float


class Listener(Protocol):
    def deliver(self, delivery: Delivery) -> None: ...
    def skip(self, messages: range) -> None: ...
    def refuse(self, error: ValueError) -> None: ...
    def watching(self) -> bool: ...
    def show(self, layers: Layers) -> None: ...


class ReceiveWindow:
    """Takes packets, which are untrusted. It holds at most MAX_WINDOW messages."""

    def __init__(
        self,
        codes: Sequence[Code],
        listener: Listener,
        combiner: str | None = None,
        threads: int = 1,
    ) -> None:
        for code in codes:
            Decoder(code, combiner=combiner)  # refuses a wrong combiner now, not on the air
        self._codes = {code.fingerprint: code for code in codes}
        self._listener = listener
        self._combiner = combiner
        self.workers: OrderedWorkers[Attempt] = OrderedWorkers(threads)
        self._forecast = NeedForecast()
        self._noise = NoiseEstimator()

        self._code = codes[0]
        self._session: int | None = None
        self._past_sessions: deque[int] = deque(maxlen=64)
        self._open: dict[int, IncomingMessage] = {}
        self._delivered = 0
        self._heard = self._reported = -1

    def take(self, packet: Packet) -> None:
        try:
            self._take(packet)
        except ValueError as error:
            self._listener.refuse(error)

    def feedback(self) -> Feedback | None:
        """The state to send back, or None if no packet has come since the last."""
        if self._session is None or self._heard == self._reported:
            return None
        self._reported = self._heard
        requests = {
            number: DECODED if message.payload is not None else message.planner.request()
            for number, message in self._open.items()
            if message.planner.blocks
        }
        rate = self._forecast.rate(self._code)
        return Feedback(self._session, self._heard, self._delivered, rate, requests)

    def _take(self, packet: Packet) -> None:
        header = packet.header
        if header.session in self._past_sessions:
            return
        code = self._code_of(header)
        variant = code.variant(header.variant)
        if header.session != self._session:
            self._start_session(header, code)
        if code is not self._code:
            raise ValueError("a packet changes the code within a session")
        if header.oldest > self._delivered:
            self._skip_to(header.oldest)

        if header.message < self._delivered:  # its ACK was late or lost
            self.workers.submit(0, lambda: Attempt(None), lambda _: self._hear(header))
            return
        if header.message not in self._open:
            self._open[header.message] = IncomingMessage(variant, self._combiner, self._forecast)
        message = self._open[header.message]
        if message.code is not variant:
            raise ValueError(f"a packet changes the size of message {header.message}")
        message.check(packet)
        noise_var = packet.noise_var
        if noise_var is None:
            noise_var = self._noise.estimate(packet.symbols, packet.gain)
        self.workers.submit(
            header.message,
            functools.partial(message.attempt, packet, noise_var, self._listener.watching()),
            functools.partial(self._finish, message, packet, noise_var),
        )

    def _code_of(self, header: Header) -> Code:
        if not 0 <= header.message - header.oldest < MAX_WINDOW:
            raise ValueError(f"message {header.message} is outside the sender's own window")
        if header.fingerprint not in self._codes:
            names = ", ".join(code.name for code in self._codes.values())
            raise ValueError(
                f"the sender uses another code ({header.fingerprint:08x}) than this end ({names})"
            )
        return self._codes[header.fingerprint]

    def _start_session(self, header: Header, code: Code) -> None:
        self.workers.close()
        if self._session is not None:
            self._past_sessions.append(self._session)
            self._skip_to(max(self._open, default=self._delivered - 1) + 1)
        self._session, self._code = header.session, code
        self._delivered = header.oldest
        self._heard = self._reported = -1

    def _finish(
        self,
        message: IncomingMessage,
        packet: Packet,
        noise_var: float,
        attempt: Attempt | ValueError,
    ) -> None:
        if isinstance(attempt, ValueError):
            self._listener.refuse(attempt)
            return
        if message.payload is None:
            message.note(packet, noise_var)
        self._hear(packet.header)
        if attempt.layers:
            self._listener.show(attempt.layers)
        if attempt.residual_power is not None:
            self._noise.calibrate(attempt.residual_power)
        if attempt.payload is not None:
            message.payload = attempt.payload
            message.planner.note_decoded()
            self._deliver_ready()
        elif message.payload is None and message.planner.hopeless:
            # A message that feedback does not name is sent again from its start.
            self._open = {n: other for n, other in self._open.items() if other is not message}

    def _hear(self, header: Header) -> None:
        self._heard = max(self._heard, header.sequence)

    def _deliver_ready(self) -> None:
        while (message := self._open.get(self._delivered)) and message.payload is not None:
            assert self._session is not None
            planner = self._open.pop(self._delivered).planner
            self._listener.deliver(
                Delivery(
                    self._session,
                    self._delivered,
                    message.payload,
                    planner.blocks,
                    round(planner.blocks * message.code.block_symbols),
                    planner.mean_snr,
                    planner.mean_capacity,
                )
            )
            self._delivered += 1

    def _skip_to(self, oldest: int) -> None:
        """The sender has let go of all before `oldest`: deliver what decoded, and drop the rest."""
        while self.workers.busy and self._delivered < oldest:
            self.workers.collect(wait=True)
        while self._delivered < oldest:
            decoded = (n for n, message in self._open.items() if message.payload is not None)
            gap = range(self._delivered, min([oldest, *decoded]))
            self._open = {n: message for n, message in self._open.items() if n not in gap}
            self._listener.skip(gap)
            self._delivered = gap.stop
            self._deliver_ready()
