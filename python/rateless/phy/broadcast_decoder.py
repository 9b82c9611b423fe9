"""Decoding the messages of senders that cannot be answered, adding up their passes."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

from .._link import Run
from ..codec.code import Code
from ..link.arq.received_message import DecodeJob, DecodeOutcome, KnownCodes, ReceivedMessage
from ..link.rate.forecast import NeedForecast
from ..link.rate.requests import TRY_EACH_PACKET, TRY_ONCE, Span
from ..link.session.broadcast import BroadcastOutcome
from ..link.wire.packet import MAX_WINDOW
from .broadcast_sum import PassSum
from .decoding import JobDecoder

#: For the open decoders, and for the sums of the messages that wait for another pass.
DECODER_BYTES, SUM_BYTES = 32 << 20, 80 << 20
MAX_SESSIONS = 16
# A session that has been silent for this many runs is the first to lose its sums.
_STALE_RUNS = 256
# Summing costs time, so it waits until a message has failed or holds this much.
_UNSUMMED_BYTES = 4 << 20
_PAGE_BITS, _MAX_PAGES = 4096, 1024


class _Name(NamedTuple):
    session: int
    fingerprint: int
    message: int
    variant: int


class _HeardSession:
    def __init__(self) -> None:
        self.last_run = 0
        self.sums: dict[_Name, PassSum] = {}
        self.sum_bytes = 0
        self._decoded: dict[int, int] = {}  # a bit for each message, in pages

    def has_decoded(self, message: int) -> bool:
        page, bit = divmod(message, _PAGE_BITS)
        return bool(self._decoded.get(page, 0) >> bit & 1)

    def note_decoded(self, message: int) -> None:
        page, bit = divmod(message, _PAGE_BITS)
        self._decoded[page] = self._decoded.get(page, 0) | 1 << bit
        if len(self._decoded) > _MAX_PAGES:
            del self._decoded[next(iter(self._decoded))]

    def keep(self, name: _Name, total: PassSum) -> None:
        self.sums[name] = total
        self.sum_bytes += total.memory_bytes

    def withdraw(self, name: _Name) -> PassSum:
        total = self.sums.pop(name, None) or PassSum()
        self.sum_bytes -= total.memory_bytes
        return total


class _OpenMessage:
    """A message with a decoder, which starts from what earlier passes left."""

    def __init__(self, message: ReceivedMessage, total: PassSum) -> None:
        self.message, self._total = message, total
        self._unsummed: list[Run] = []
        self._unsummed_bytes = 0

    @property
    def memory_bytes(self) -> int:
        return self.message.memory_bytes + self._total.memory_bytes + self._unsummed_bytes

    def take(self, run: Run, untried: Span) -> None:
        if self.message.slot.decoder is None:
            for earlier in self._total.runs():
                self._decode(earlier, TRY_ONCE)
        if self._decode(run, untried).packets and self.message.payload is None:
            self._unsummed.append(run)
            self._unsummed_bytes += 12 * run.symbols + 300 * len(run)
            if self._unsummed_bytes > _UNSUMMED_BYTES:
                self.summed()

    def summed(self) -> PassSum:
        for run in self._unsummed:
            self._total.add(run)
        self._unsummed, self._unsummed_bytes = [], 0
        return self._total

    def _decode(self, run: Run, untried: Span) -> DecodeOutcome:
        outcome = JobDecoder()(DecodeJob(self.message.slot, run, untried))
        self.message.note(outcome)
        return outcome


class BroadcastDecoder:
    """Takes untrusted runs of any sessions, and gives each message once, as soon as it decodes.

    Threads may give it runs at once, as long as those are of different messages.
    """

    def __init__(self, codes: Sequence[Code]) -> None:
        self._codes = KnownCodes(codes)
        self._lock = threading.Lock()
        self._runs = 0
        # Both have the least recently heard first.
        self._sessions: dict[int, _HeardSession] = {}
        self._open: dict[_Name, _OpenMessage] = {}

    @property
    def memory_bytes(self) -> int:
        with self._lock:
            return self._decoder_bytes() + self._sum_bytes()

    def take(self, run: Run, is_behind: bool = False) -> BroadcastOutcome:
        header = run.header
        try:
            code = self._codes.of(header)
        except ValueError as error:
            return BroadcastOutcome(refusal=str(error), memory_bytes=self.memory_bytes)
        name = _Name(header.session, header.fingerprint, header.message, header.variant)
        decoded = None
        if opened := self._take_out(name, code):
            opened.take(run, TRY_ONCE if is_behind else TRY_EACH_PACKET)
            with self._lock:
                if opened.message.payload is None:
                    self._keep_open(name, opened)
                else:
                    self._hear(header.session).note_decoded(header.message)
                    decoded = opened.message.as_decoded(header.session, header.message)
        return BroadcastOutcome(decoded, memory_bytes=self.memory_bytes)

    def _take_out(self, name: _Name, code: Code) -> _OpenMessage | None:
        """The message, unless it has been decoded. No other thread can then set it aside."""
        with self._lock:
            self._runs += 1
            session = self._hear(name.session)
            if session.has_decoded(name.message):
                return None
            return self._open.pop(name, None) or _OpenMessage(
                ReceivedMessage(code, NeedForecast()), session.withdraw(name)
            )

    def _keep_open(self, name: _Name, opened: _OpenMessage) -> None:
        while self._open and (
            len(self._open) >= MAX_WINDOW
            or self._decoder_bytes() + opened.memory_bytes > DECODER_BYTES
        ):
            self._set_aside(next(iter(self._open)))
        if opened.memory_bytes <= 2 * DECODER_BYTES:
            self._open[name] = opened

    def _hear(self, number: int) -> _HeardSession:
        session = self._sessions.pop(number) if number in self._sessions else _HeardSession()
        self._sessions[number] = session
        session.last_run = self._runs
        if len(self._sessions) > MAX_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        return session

    def _set_aside(self, name: _Name) -> None:
        total = self._open.pop(name).summed()
        if session := self._sessions.get(name.session):
            session.keep(name, total)
        while self._sum_bytes() > SUM_BYTES:
            # The newest goes. If the oldest did, no sum would last until the next pass.
            holder = max(self._sessions.values(), key=self._excess)
            holder.withdraw(next(reversed(holder.sums)))

    def _excess(self, session: _HeardSession) -> tuple[bool, int]:
        is_stale = self._runs - session.last_run > _STALE_RUNS
        return is_stale and session.sum_bytes > 0, session.sum_bytes

    def _decoder_bytes(self) -> int:
        return sum(opened.memory_bytes for opened in self._open.values())

    def _sum_bytes(self) -> int:
        return sum(session.sum_bytes for session in self._sessions.values())
