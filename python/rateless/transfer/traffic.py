"""What a command puts through a link: bytes in, and bytes out."""

import threading
from collections.abc import Iterator
from typing import Literal, NamedTuple

#: The longest that `Traffic.pdus` may wait without yielding.
POLL_SECONDS = 0.1

Content = Literal["nothing", "file", "stream", "ip"]


class NumberedPayload(NamedTuple):
    """A message of a broadcast. It has the same number in every pass."""

    number: int
    payload: bytes
    ends_burst: bool


class Progress(NamedTuple):
    """Of one direction. `total` and `sha256` are None until they are known."""

    done: int
    total: int | None = None
    sha256: bytes | None = None
    verified: bool = False


class Traffic:
    """The base of every kind of traffic. By itself it sends nothing and ignores what it hears.

    `pdus` runs in a thread of its own, and `close` is called without the lock. For everything else
    the caller holds `changed`, and notifies it after `hear` and each `note_` method.
    """

    #: How many PDUs may be neither delivered nor dropped at once.
    limit = 96
    #: What this end sends, and what it accepts.
    gives: Content = "nothing"
    takes: Content = "nothing"

    def __init__(self) -> None:
        self.changed = threading.Condition()

    def pdus(self) -> Iterator[bytes | NumberedPayload | None]:
        """What to send; None for "nothing yet". A two-way link ends soon after this does."""
        while True:
            with self.changed:
                self.changed.wait(POLL_SECONDS)
            yield None

    def hear(self, payload: bytes, one_way: bool) -> None:
        """Take an untrusted PDU. It is `one_way` if its sender cannot be answered."""

    def note_delivered(self, pdus: int, size: int) -> None:
        """The oldest PDUs, of `size` bytes in all, were acknowledged or, if one-way, sent."""

    def note_dropped(self, pdus: int, size: int, reason: str) -> None:
        """The link has given up on these PDUs."""

    def note_new_peer(self) -> None:
        """The other end has appeared, restarted or been replaced."""

    def is_concluded(self, ended: bool) -> bool:
        """Whether it has all been done. `ended` says that no more can be heard or sent."""
        return False

    def finish(self) -> None:
        """Raise if the conclusion was a failure, which the peer has now been told of."""

    def close(self) -> None:
        """Release files and threads, without waiting for the output's reader."""

    @property
    def new_bytes(self) -> int:
        """A count that rises only when data is acknowledged, or arrives, for the first time.

        After `note_new_peer` all data is new again, since a restart has to repeat it. A one-way
        sender gets no acknowledgements, and counts all the data that it has sent.
        """
        return 0

    @property
    def is_waiting(self) -> bool:
        """Whether a silent link is no fault just now."""
        return False

    @property
    def is_owing(self) -> bool:
        """Whether a final report or confirmation has yet to be acknowledged."""
        return False

    @property
    def is_full(self) -> bool:
        """Whether this end is held up by the reader of its output."""
        return False

    def sent(self) -> Progress | None:
        """None if this end sends no file or stream."""
        return None

    def received(self) -> Progress | None:
        """None until a file or stream has begun to arrive."""
        return None

    def trouble(self) -> str:
        """For an error message: how far it has come, and what it ignored. It may be empty."""
        return ""


def join_clauses(*clauses: str) -> str:
    return "; ".join(clause for clause in clauses if clause)
