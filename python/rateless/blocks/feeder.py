"""A source of PDUs that is read no faster than the link takes them."""

import threading
import time
from collections.abc import Iterator

from ..link.credit import Credit
from ..support.errors import TransferError
from . import failure
from .base import SYSTEM, Block, Pmt, dict_field, done_message, has_key

_POLL_S = 0.05
_UNCONNECTED_S = 3.0  # a program may post to `status` without a connection


class Feeder(Block):
    """Publishes what `pdus` yields, and ends with it. None means "nothing yet".

    At most `limit` PDUs are unfinished at a time, by the count of what `status` reports.
    """

    def __init__(self, pdus: Iterator[Pmt | None], limit: int, name: str = "feeder") -> None:
        super().__init__(name)
        self._add_input("status", self._on_status)
        self._port = self._add_output("pdus")
        self._pdus, self._credit = pdus, Credit(limit)
        self._lock = threading.Lock()
        self._running = self._reading = self._ended = False

    def start(self) -> bool:
        # A read from a pipe can block for good, which the scheduler's thread must not.
        with self._lock:
            self._running = True
            if not self._reading:
                self._reading = True
                pump = self._guarded(self._pump, None)
                threading.Thread(target=pump, name="rateless-feeder", daemon=True).start()
        return True

    def stop(self) -> bool:
        self._running = False
        return True

    def _on_status(self, status: Pmt) -> None:
        """A sender's status is of one message. A transceiver's events count PDUs, if any."""
        self._credit.give_back((dict_field(status, "pdus") or 0) if has_key(status, "event") else 1)

    def _pump(self) -> None:
        last_credit = time.monotonic()
        while self._goes_on():
            if self._credit.take(_POLL_S):
                self._publish_next()
            elif time.monotonic() - last_credit < _UNCONNECTED_S:
                continue
            elif not failure.has_publisher(self, "status"):
                raise TransferError(
                    f"{self.name()} has sent {self._credit.unfinished} messages and heard of none: "
                    "connect the sender's `status` port to its own"
                )
            last_credit = time.monotonic()

    def _publish_next(self) -> None:
        try:
            pdu = next(self._pdus)
        except StopIteration:
            self._ended = True
            return
        if pdu is None:
            self._credit.give_back()
        else:
            self.message_port_pub(self._port, pdu)

    def _goes_on(self) -> bool:
        with self._lock:
            self._reading = self._running and not self._ended
            if self._running and not self._reading:
                self._post(SYSTEM, done_message())
            return self._reading
