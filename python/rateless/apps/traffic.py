"""What a command puts through a link."""

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..blocks.base import Pmt
from .meters import Meters

#: The longest that `Traffic.pdus` may wait without yielding.
POLL_SECONDS = 0.1


class Progress(NamedTuple):
    """Of one direction. `total` and `sha256` are None until they are known."""

    done: int
    total: int | None = None
    sha256: bytes | None = None
    verified: bool = False


class Traffic:
    """`pdus` runs in a thread of its own. Other calls hold `changed`, and then notify it."""

    #: How many PDUs may be unfinished at once.
    limit = 96

    def __init__(self) -> None:
        self.changed = threading.Condition()

    def pdus(self) -> Iterator[Pmt | None]:
        """What to send; None for "nothing yet". A two-way link ends soon after this does."""
        while True:
            with self.changed:
                self.changed.wait(POLL_SECONDS)
            yield None

    def hear(self, payload: bytes, one_way: bool) -> None:
        """Take an untrusted PDU. It is `one_way` if its sender cannot be answered."""

    def note(self, status: dict[str, Any]) -> None:
        """Take a transceiver's status."""

    def is_concluded(self, ended: bool) -> bool:
        """Whether it has all been done. `ended` says that no more can be heard or sent."""
        return False

    def finish(self) -> None:
        """Raise if the conclusion was a failure, which the peer has now been told of."""

    @property
    def is_waiting(self) -> bool:
        """Whether a silent link is no fault just now."""
        return False

    @property
    def is_owing(self) -> bool:
        """Whether something that must be said has yet to be acknowledged."""
        return False

    @property
    def is_full(self) -> bool:
        """Whether what is heard cannot be passed on fast enough."""
        return False

    def sent(self) -> Progress | None:
        return None

    def received(self) -> Progress | None:
        return None

    def trouble(self, meters: Meters) -> str:
        """How far it has come, for when it can go no further."""
        return "it did not finish"
