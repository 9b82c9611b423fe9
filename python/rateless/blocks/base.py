"""What the Python GNU Radio blocks have in common."""

import functools
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import pmt
from gnuradio import gr

from .._runtime import from_u8vector, owner_count, to_u8vector
from . import failure

Pmt = Any

SYSTEM = pmt.intern("system")
WORK_DONE = -1
#: The scheduler has no timers, so a block that waits for one sleeps this long and looks again.
NAP_S = 0.005
#: Room for a burst's packets, so that the link's Python runs once for all of them.
PACKET_BUFFER_SYMBOLS = 1 << 16

_LOGGED_IN_FULL = 10
_TO_PMT = {bool: pmt.from_bool, int: pmt.from_long, float: pmt.from_double, str: pmt.intern}


class Block(gr.basic_block):
    """A block that outlives its last Python reference, and survives malformed input.

    Any other exception in its thread ends the flowgraph, as `failure` describes.
    """

    # GNU Radio holds only a borrowed pointer to a Python block, and crashes if that is collected.
    # So a block is held here from when it is connected until no flowgraph owns it any more.
    _connected: ClassVar[set["Block"]] = set()
    _connected_lock: ClassVar[threading.Lock] = threading.Lock()

    def __init__(self, name: str, in_sig: Sequence[Any] = (), out_sig: Sequence[Any] = ()) -> None:
        super().__init__(name, list(in_sig), list(out_sig))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._log = gr.logger(self.alias())
        self._malformed = 0
        if out_sig:
            setattr(self, "start", self._keeping_buffer_size(self.start))  # noqa: B010
        # What the scheduler calls, and what it is told after a failure.
        for method, result in ("start", True), ("stop", True), ("general_work", WORK_DONE):
            setattr(self, method, self._guarded(getattr(self, method), result))
        with Block._connected_lock:
            Block._connected -= {b for b in Block._connected if owner_count(b.gateway) == 1}

    def to_basic_block(self) -> Any:
        """Every connection passes through here."""
        with Block._connected_lock:
            Block._connected.add(self)
        return super().to_basic_block()

    def malformed_count(self) -> int:
        """How many messages or packets were refused."""
        return self._malformed

    def refuse(self, error: Exception) -> None:
        """Count bad input. The log thins out, since a radio can supply it without end."""
        self._malformed += 1
        if self._malformed <= _LOGGED_IN_FULL or self._malformed.bit_count() == 1:
            self._log.warn(f"refused input ({self._malformed} so far): {error}")

    def fail(self, error: Exception) -> None:
        """End the flowgraph with this error. Any thread may call it."""
        failure.report(self.unique_id(), error)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def set_msg_handler(self, port: Pmt, handler: Callable[[Pmt], None]) -> None:
        setattr(self, handler.__name__, self._guarded(handler, None))  # it is called by name
        super().set_msg_handler(port, handler)

    def _guarded(self, method: Callable[..., Any], after_failure: Any) -> Callable[..., Any]:
        @functools.wraps(method)
        def call(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except Exception as error:
                self.fail(error)
                return after_failure

        return call

    def _keeping_buffer_size(self, start: Callable[[], bool]) -> Callable[[], bool]:
        """As `keep_size_for_next_run` in lib/blocks/burst_buffer.h, which says why."""

        def call() -> bool:
            if self.max_output_buffer(0) >= self.min_output_buffer(0) > 0:
                self.set_max_output_buffer(0, -1)
            return start()

        return call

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
        self.set_msg_handler(SYSTEM, self._on_system)

    def _on_message(self, message: Pmt) -> None:
        raise NotImplementedError

    def _on_system(self, message: Pmt) -> None:
        # Ports are served in no set order, so "done" can overtake the last messages.
        while not self.empty_p(self._port):
            self._on_message(self.delete_head_nowait(self._port))
        self.system_handler(message)


def make_dict(fields: Mapping[str, Any]) -> Pmt:
    """As `pmt.to_pmt`, which tries every type in turn for each value."""
    result = pmt.make_dict()
    for key, value in fields.items():
        convert = _TO_PMT.get(type(value), pmt.to_pmt)
        result = pmt.dict_add(result, pmt.intern(key), convert(value))
    return result


def make_pdu(data: bytes, metadata: Mapping[str, Any] | None = None) -> Pmt:
    return pmt.cons(make_dict(metadata or {}), to_u8vector(data))


def pdu_bytes(pdu: Pmt) -> bytes:
    """The data of a PDU of bytes. Anything else raises ValueError."""
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise ValueError("expected a PDU of bytes: a pair of metadata and a u8vector")
    return from_u8vector(pmt.cdr(pdu))


def pdu_field(pdu: Pmt, key: str) -> int | None:
    """A whole number or a truth value from a PDU's metadata, if it is there."""
    return dict_field(pmt.car(pdu), key) if pmt.is_pair(pdu) else None


def has_key(dictionary: Pmt, key: str) -> bool:
    return not pmt.is_null(_lookup(dictionary, key))


def _lookup(dictionary: Pmt, key: str) -> Pmt:
    try:
        return pmt.dict_ref(dictionary, pmt.intern(key), pmt.PMT_NIL)
    except ValueError:  # it is no dictionary, or only looks like one
        return pmt.PMT_NIL


def dict_field(dictionary: Pmt, key: str) -> int | None:
    value = _lookup(dictionary, key)
    if pmt.is_bool(value):
        return pmt.to_bool(value)
    return pmt.to_long(value) if pmt.is_integer(value) else None


def is_done(system_message: Pmt) -> bool:
    """Whether this is the scheduler's word that a block upstream has ended."""
    return pmt.is_pair(system_message) and pmt.eq(pmt.car(system_message), pmt.intern("done"))


def done_message() -> Pmt:
    return pmt.cons(pmt.intern("done"), pmt.from_long(1))
