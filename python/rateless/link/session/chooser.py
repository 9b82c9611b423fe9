"""Which sender a receiver follows, if it cannot ask anyone for a sign of life."""

import math

from ..arq.receiver import REMEMBERED_SESSIONS, run_cost
from ..wire.packet import MAX_LEAP, HeardRun
from .incumbent import Incumbent

# A newcomer that has sent this much is followed at once, since a recording is replayed fast.
_MAX_HELD_SYMBOLS = 1 << 20


class SessionChooser:
    """Holds back a newcomer's runs, and drops them as soon as the present sender speaks again.

    Only a sequence number that advances shows that a sender is alive, which a replay's does not.
    """

    def __init__(self, burst_s: float = 0.0) -> None:
        self._sender = Incumbent(burst_s)
        self._sequences: dict[int, int] = {}  # of each session followed, earliest first
        self._held: list[HeardRun] = []
        self._held_symbols = 0

    @property
    def release_at(self) -> float:
        """When the runs that are held back will be given out."""
        return self._sender.lapses_at() if self._held else math.inf

    def admit(self, run: HeardRun, now: float) -> list[HeardRun]:
        """The runs to decode now."""
        session = run.header.session
        if self._sender.name is None:
            return self._follow([run], now)
        if session in self._sequences:
            if not self._advances(run):
                return [run] if session == self._sender.name else []
            # An earlier sender that is still alive was never replaced, and has the first claim.
            order = list(self._sequences)
            if order.index(session) <= order.index(self._sender.name):
                return self._follow([run], now)
        if self._held and self._held[0].header.session != session:
            self._held, self._held_symbols = [], 0
        self._held.append(run)
        self._held_symbols += run_cost(run)
        return self.release(now)

    def release(self, now: float) -> list[HeardRun]:
        """The held runs, if their time has come."""
        is_due = now >= self.release_at or self._held_symbols > _MAX_HELD_SYMBOLS
        return self._follow(self._held, now) if is_due else []

    def _advances(self, run: HeardRun) -> bool:
        advance = run.last_sequence - self._sequences[run.header.session]
        return advance > 0 and (len(run) > 1 or advance <= MAX_LEAP + 1)

    def _follow(self, runs: list[HeardRun], now: float) -> list[HeardRun]:
        session = runs[-1].header.session
        self._sender.renew(session, now)
        self._sequences[session] = runs[-1].last_sequence
        self._held, self._held_symbols = [], 0
        if len(self._sequences) > REMEMBERED_SESSIONS:
            del self._sequences[next(name for name in self._sequences if name != session)]
        return runs
