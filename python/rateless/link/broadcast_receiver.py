"""Decoding messages that nobody can be asked about: broadcasts, and other links' recordings."""

from collections.abc import Iterator, Sequence

from ..codec.code import Code
from .incoming import Delivery, IncomingMessage, KnownCodes
from .need_forecast import NeedForecast
from .packet import MAX_WINDOW, Run

MAX_MEMORY_BYTES = 150 << 20


class BroadcastReceiver:
    """Takes untrusted runs of any sessions, and gives each message as soon as it decodes."""

    def __init__(self, codes: Sequence[Code]) -> None:
        self._codes = KnownCodes(codes)
        self._forecast = NeedForecast()
        self._recent: dict[tuple[int, int], IncomingMessage] = {}  # least recently heard first

    def take(self, run: Run) -> Iterator[Delivery]:
        """A run that cannot be used raises ValueError."""
        header = run.header
        code, name = self._codes.of(header), (header.session, header.message)
        message = self._recent.pop(name, None)
        if message is None or message.code is not code:
            message = IncomingMessage(code, self._forecast)
        self._recent[name] = message
        attempt = message.attempt(run)
        message.note(run, attempt)
        while len(self._recent) > 2 * MAX_WINDOW or self._memory_bytes() > MAX_MEMORY_BYTES:
            del self._recent[next(iter(self._recent))]
        if attempt.payload is not None:
            yield message.delivery(*name)

    def _memory_bytes(self) -> int:
        return sum(message.memory_bytes for message in self._recent.values())
