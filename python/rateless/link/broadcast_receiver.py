"""Decoding messages that nobody can be asked about: broadcasts, and other links' recordings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..codec.code import Code
from .broadcast_sum import PassSum
from .incoming import ALL_UNTRIED, Delivery, IncomingMessage, KnownCodes
from .need_forecast import NeedForecast
from .packet import MAX_WINDOW, Run

#: For the decoders at work, and for the sums of the messages that wait for another pass.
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


class _AtWork:
    """A message with a decoder, which starts from what earlier passes left."""

    def __init__(self, message: IncomingMessage, total: PassSum) -> None:
        self.message, self._total = message, total
        self._unsummed: list[Run] = []
        self._unsummed_bytes = 0
        for run in total.runs():
            message.note(run, message.attempt(run, ALL_UNTRIED))

    @property
    def memory_bytes(self) -> int:
        return self.message.memory_bytes + self._total.memory_bytes + self._unsummed_bytes

    def take(self, run: Run) -> None:
        attempt = self.message.attempt(run)
        self.message.note(run, attempt)
        if attempt.used and self.message.payload is None:
            self._unsummed.append(run)
            self._unsummed_bytes += 12 * run.symbols + 300 * len(run)
            if self._unsummed_bytes > _UNSUMMED_BYTES:
                self.summed()

    def summed(self) -> PassSum:
        for run in self._unsummed:
            self._total.add(run)
        self._unsummed, self._unsummed_bytes = [], 0
        return self._total


class BroadcastReceiver:
    """Takes untrusted runs of any sessions, and gives each message once, as soon as it decodes."""

    def __init__(self, codes: Sequence[Code]) -> None:
        self._codes = KnownCodes(codes)
        self._forecast = NeedForecast()
        self._runs = 0
        # Both have the least recently heard first.
        self._sessions: dict[int, _HeardSession] = {}
        self._at_work: dict[_Name, _AtWork] = {}

    @property
    def memory_bytes(self) -> int:
        return self._decoder_bytes() + self._sum_bytes()

    def take(self, run: Run) -> Iterator[Delivery]:
        """A run that cannot be used raises ValueError."""
        header = run.header
        code, session = self._codes.of(header), self._hear(header.session)
        if session.has_decoded(header.message):
            return
        name = _Name(header.session, header.fingerprint, header.message, header.variant)
        work = self._at_work.pop(name, None)
        work = work or _AtWork(IncomingMessage(code, self._forecast), session.withdraw(name))
        work.take(run)
        if work.message.payload is not None:
            session.note_decoded(header.message)
            yield work.message.delivery(header.session, header.message)
            return
        while self._at_work and (
            len(self._at_work) >= MAX_WINDOW
            or self._decoder_bytes() + work.memory_bytes > DECODER_BYTES
        ):
            self._set_aside(next(iter(self._at_work)))
        if work.memory_bytes <= 2 * DECODER_BYTES:
            self._at_work[name] = work

    def _hear(self, number: int) -> _HeardSession:
        session = self._sessions.pop(number) if number in self._sessions else _HeardSession()
        self._sessions[number] = session
        self._runs = session.last_run = self._runs + 1
        if len(self._sessions) > MAX_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        return session

    def _set_aside(self, name: _Name) -> None:
        total = self._at_work.pop(name).summed()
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
        return sum(work.memory_bytes for work in self._at_work.values())

    def _sum_bytes(self) -> int:
        return sum(session.sum_bytes for session in self._sessions.values())
