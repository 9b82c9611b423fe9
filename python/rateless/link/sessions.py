"""Which sender a bare receiver listens to, when it hears more than one."""

from .packet import Run
from .receive_window import MAX_LEAP

#: A newcomer is taken for a restart once the sender before it has been silent for this long,
HOLD_SECONDS = 1.0
#: or for this many of the newcomer's symbols, since a recording is replayed faster than that.
_HOLD_SYMBOLS = 1 << 20
_REMEMBERED_SESSIONS = 64


class SessionChooser:
    """Holds back a newcomer's runs, and drops them as soon as the present sender speaks again.

    Only a sequence number that advances shows that a sender is alive, which a replay's does not.
    """

    def __init__(self) -> None:
        self._current: int | None = None
        self._sequences: dict[int, int] = {}  # of each session followed, earliest first
        self._alive_at = 0.0
        self._held: list[Run] = []
        self._held_symbols = 0

    @property
    def holding(self) -> bool:
        return bool(self._held)

    def admit(self, run: Run, now: float) -> list[Run]:
        """The runs to decode now."""
        session = run.header.session
        if self._current is None or session in self._sequences:
            advance = run.last_sequence - self._sequences.get(session, -1)
            if 0 < advance <= MAX_LEAP + len(run) or (advance > 0 and len(run) > 1):
                if not self._came_later(session):
                    return self._follow([run], now)
            elif self._current is None:
                return self._follow([run], now)
            else:
                return [run] if session == self._current else []
        if self._held and self._held[0].header.session != session:
            self._held, self._held_symbols = [], 0
        self._held.append(run)
        self._held_symbols += run.symbols + 100 * len(run)  # a packet costs memory too
        return self.release(now)

    def release(self, now: float) -> list[Run]:
        """The held runs, if their time has come."""
        overdue = now - self._alive_at > HOLD_SECONDS or self._held_symbols > _HOLD_SYMBOLS
        return self._follow(self._held, now) if self._held and overdue else []

    def _came_later(self, session: int) -> bool:
        """An earlier sender that is still alive was never replaced, and has the first claim."""
        order = list(self._sequences)
        return self._current is not None and order.index(session) > order.index(self._current)

    def _follow(self, runs: list[Run], now: float) -> list[Run]:
        self._current, self._alive_at = runs[-1].header.session, now
        self._sequences[self._current] = runs[-1].last_sequence
        self._held, self._held_symbols = [], 0
        if len(self._sequences) > _REMEMBERED_SESSIONS:
            del self._sequences[next(iter(self._sequences))]
        return runs
