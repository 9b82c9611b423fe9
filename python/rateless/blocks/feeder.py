"""A source of PDUs that is read no faster than the link takes them."""

import threading
import time
from collections.abc import Iterator

from ..support.credit import Credit
from ..support.errors import TransferError
from .base import Block
from .pmts import Pmt, dict_field, has_key
from .scheduler import SYSTEM, done_message, has_publisher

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
        self._running = self._has_thread = False
        self._ended = False  # a subclass may set it with its last PDU
        self._source_error: Exception | None = None

    def start(self) -> bool:
        # A read from a pipe can block for good, which the scheduler's thread must not.
        with self._lock:
            self._running = True
            if not self._has_thread:
                self._has_thread = True
                threading.Thread(target=self._feed, name="rateless-feeder", daemon=True).start()
        return True

    def stop(self) -> bool:
        self._running = False
        return True

    def _on_status(self, status: Pmt) -> None:
        """Each event counts the PDUs that it ends. A program's own message stands for one."""
        finished = dict_field(status, "pdus") if has_key(status, "event") else 1
        self._credit.give_back(finished or 0)

    def _feed(self) -> None:
        try:
            while self._keeps_feeding():
                if self._wait_for_credit():
                    self._publish_next()
        except Exception as error:
            with self._lock:
                self._has_thread = False
            self.fail(error)

    def _keeps_feeding(self) -> bool:
        with self._lock:
            if self._running and self._ended:
                self._post(SYSTEM, done_message())
            self._has_thread = self._running and not self._ended
            return self._has_thread

    def _wait_for_credit(self) -> bool:
        """False if the flowgraph stops first, or if none has come for a while."""
        deadline = time.monotonic() + _UNCONNECTED_S
        while self._running and time.monotonic() < deadline:
            if self._credit.take(_POLL_S):
                return True
        if self._running and not has_publisher(self, "status"):
            raise TransferError(
                f"{self.name()} has sent {self._credit.unfinished} messages and heard of none: "
                "connect the sender's `status` port to its own"
            )
        return False

    def _publish_next(self) -> None:
        if (pdu := self._next_pdu()) is not None:
            self.message_port_pub(self._port, pdu)
        else:
            self._credit.give_back()

    def _next_pdu(self) -> Pmt | None:
        # A generator that has raised looks finished, so another run would end as if all were sent.
        if self._source_error:
            raise self._source_error
        try:
            return next(self._pdus)
        except StopIteration:
            self._ended = True
            return None
        except Exception as error:
            self._source_error = error
            raise
