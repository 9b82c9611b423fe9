"""What the Python GNU Radio blocks have in common."""

from collections.abc import Callable, Sequence
from typing import Any

import pmt
from gnuradio import gr

from .pmts import Pmt
from .scheduler import ScheduledBlock

_LOGGED_IN_FULL = 10


class Block(ScheduledBlock):
    """A block with named message ports, which survives malformed input."""

    def __init__(self, name: str, in_sig: Sequence[Any] = (), out_sig: Sequence[Any] = ()) -> None:
        super().__init__(name, in_sig, out_sig)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._log = gr.logger(self.alias())
        self._malformed = 0

    def malformed_count(self) -> int:
        """How many messages or packets were refused."""
        return self._malformed

    def refuse(self, error: Exception | str) -> None:
        """Count bad input. The log thins out, since a radio can supply it without end."""
        self._malformed += 1
        if self._malformed <= _LOGGED_IN_FULL or self._malformed.bit_count() == 1:
            self._log.warn(f"refused input ({self._malformed} so far): {error}")

    def _add_input(self, name: str, handler: Callable[[Pmt], None]) -> Pmt:
        port = pmt.intern(name)
        self.message_port_register_in(port)
        self.set_msg_handler(port, handler)
        return port

    def _is_watched(self, port: Pmt) -> bool:
        return not pmt.is_null(self.message_subscribers(port))

    def _add_output(self, name: str) -> Pmt:
        port = pmt.intern(name)
        self.message_port_register_out(port)
        return port


class MessageBlock(Block):
    """A block with one message input and no streams, which handles every message before it ends."""

    def __init__(self, name: str, port: str) -> None:
        super().__init__(name)
        self._port = self._add_input(port, self._on_message)
        self.drain_before_done(self._port, self._on_message)

    def _on_message(self, message: Pmt) -> None:
        raise NotImplementedError
