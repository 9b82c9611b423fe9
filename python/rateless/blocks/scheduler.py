"""Every workaround for GNU Radio 3.10's scheduler. docs/architecture.md has the list.

Only flowgraphs that hold one of our blocks are touched, and none of GNU Radio's classes is.
"""

import functools
import gc
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from traceback import format_exception
from types import FrameType
from typing import Any, ClassVar

import pmt
from gnuradio import gr

from .._runtime import BufferRescue, Wiring, has_ended, owner_count, set_failure_handler
from ..support.errors import BlockError, LinkError
from .pmts import Pmt

SYSTEM = pmt.intern("system")
WORK_DONE = -1
#: Room for a burst's packets, so that the link's Python runs once for all of them.
PACKET_BUFFER_SYMBOLS = 1 << 16

_DONE = pmt.intern("done")
_POLL_INTERVAL_S = 0.005

_lock = threading.RLock()
_flowgraphs: "weakref.WeakSet[Any]" = weakref.WeakSet()


def done_message() -> Pmt:
    return pmt.cons(_DONE, pmt.from_long(1))


def is_done(system_message: Pmt) -> bool:
    """Whether this is the scheduler's word that a block upstream has ended."""
    return pmt.is_pair(system_message) and pmt.eq(pmt.car(system_message), _DONE)


def wait_briefly() -> None:
    """The scheduler has no timers, so a block that waits for one calls this and looks again."""
    time.sleep(_POLL_INTERVAL_S)


class ScheduledBlock(gr.basic_block):
    """A Python block that is safe to connect and to restart.

    An exception in its thread stops the flowgraph, whose `run` or `wait` then raises it.
    """

    # GNU Radio holds only a borrowed pointer to a Python block, and crashes if that is collected.
    # So a block is held here from when it is connected until no flowgraph owns it any more.
    _connected: ClassVar[set["ScheduledBlock"]] = set()

    def __init__(self, name: str, in_sig: Sequence[Any], out_sig: Sequence[Any]) -> None:
        super().__init__(name, list(in_sig), list(out_sig))
        self._has_output = bool(out_sig)
        self._ended_last_run = False
        self._rescue: BufferRescue | None = None
        # The scheduler looks these up by name, so the wrappers cover a subclass's methods too.
        self.__dict__.update(
            start=self.guarded(functools.partial(self._start_run, self.start), True),
            stop=self.guarded(functools.partial(self._stop_run, self.stop), True),
            general_work=self.guarded(self.general_work, WORK_DONE),
        )
        with _lock:
            unowned = [block for block in self._connected if owner_count(block.gateway) == 1]
            self._connected.difference_update(unowned)

    def to_basic_block(self) -> Any:
        """Every connection passes through here."""
        with _lock:
            self._connected.add(self)
        _supervise_connecting_parent()
        return super().to_basic_block()

    def set_msg_handler(self, port: Pmt, handler: Callable[[Pmt], None]) -> None:
        setattr(self, handler.__name__, self.guarded(handler, None))  # it is called by name
        super().set_msg_handler(port, handler)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self.has_pending_work() else 1] * ninputs

    def has_pending_work(self) -> bool:
        """While this is true, a block with a stream output is called even without input.

        It then outlasts its source. An item left unconsumed does the same, but `unlock` drops it.
        """
        return False

    def fail(self, error: Exception) -> None:
        """End the flowgraph with this error. Any thread may call it."""
        report_failure(self.unique_id(), error)

    def guarded(self, function: Callable[..., Any], after_failure: Any) -> Callable[..., Any]:
        """Wraps `function` so that an exception ends the flowgraph and returns `after_failure`."""

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except Exception as error:
                self.fail(error)
                return after_failure

        return call

    def drain_before_done(self, port: Pmt, handler: Callable[[Pmt], None]) -> None:
        """Ports are served in no set order, so "done" could overtake this one's last messages."""

        def _drain_then_end(message: Pmt) -> None:
            while not self.empty_p(port):
                handler(self.delete_head_nowait(port))
            self.system_handler(message)

        self.set_msg_handler(SYSTEM, _drain_then_end)

    def drop_stale_done(self) -> None:
        """For `start` in a message loop, where a block's own end comes back to end its next run."""
        while self._ended_last_run and not self.empty_p(SYSTEM):
            self.delete_head_nowait(SYSTEM)

    def rescue_at_unlock(self, side: BufferRescue.Side) -> BufferRescue:
        """`unlock` empties every stream buffer. This saves one's unread bytes for `start`."""
        self._rescue = BufferRescue(self.gateway, side)
        return self._rescue

    def _start_run(self, start: Callable[[], bool]) -> bool:
        _flowgraphs_holding(self.unique_id())  # in time for `wait`, if no connection showed it
        # As `keep_size_for_next_run` in lib/blocks/burst_buffer.h, which says why.
        if self._has_output and self.max_output_buffer(0) >= self.min_output_buffer(0) > 0:
            self.set_max_output_buffer(0, -1)
        return start()

    def _stop_run(self, stop: Callable[[], bool]) -> bool:
        self._ended_last_run = has_ended(self.gateway)
        return stop()


def supervise_compiled(block_class: Any) -> None:
    """Makes a failure in one of our compiled blocks end its flowgraph as a Python block's does."""
    block_class.to_basic_block = _supervising(block_class.to_basic_block)


def report_failure(unique_id: int, cause: Exception | str) -> None:
    """Stop the flowgraph that holds this block. Any thread may call it, the block's own too."""
    error = BlockError(cause) if isinstance(cause, str) else cause
    for graph in _flowgraphs_holding(unique_id):
        execution = graph._rateless_execution
        with _lock:
            if execution.error:
                continue
            execution.error = error
        if not getattr(graph, "reports_failure", False):
            # A window's flowgraph is not waited for until the window closes.
            expected = isinstance(error, LinkError | OSError)
            lines = [str(error)] if expected else format_exception(error)
            print("The flowgraph has stopped:", "".join(lines), file=sys.stderr)
        threading.Thread(target=_stop, args=[graph, execution], daemon=True).start()


def failure_of(unique_id: int) -> Exception | None:
    """What ended the latest run of this block's flowgraph."""
    errors = (graph._rateless_execution.error for graph in _flowgraphs_holding(unique_id))
    return next(filter(None, errors), None)


def has_publisher(block: Any, port: str) -> bool:
    """Whether the block's flowgraph has anything connected to this message input."""
    graphs = _flowgraphs_holding(block.unique_id())
    return any(Wiring(graph._impl).has_publisher(block.unique_id(), port) for graph in graphs)


@dataclass
class _Execution:
    """One run of a flowgraph, from `start` to `wait`."""

    error: Exception | None = None
    raised: bool = False


def _supervise_flowgraph(graph: Any) -> None:
    """Gives this one `top_block` a subclass of its own class.

    GNU Radio ends only the thread of a block that throws. The rest then waits for ever, or ends as
    if all were well. Wrappers stored on the object would make a reference cycle, and so keep its
    radio open after the program has dropped it.
    """
    with _lock:
        if graph not in _flowgraphs:
            graph._rateless_execution = _Execution()
            graph.__class__ = _supervised_subclass(type(graph))
            _flowgraphs.add(graph)


def _supervised_subclass(base: Any) -> Any:
    unlocking = threading.Lock()

    class Supervised(base):
        def start(self, *arguments: Any, **options: Any) -> Any:
            self._rateless_execution = _Execution()
            return super().start(*arguments, **options)

        def wait(self, *arguments: Any, **options: Any) -> Any:
            result = super().wait(*arguments, **options)
            execution = self._rateless_execution
            if execution.error and not execution.raised:
                execution.raised = True
                raise execution.error
            return result

        def unlock(self) -> Any:
            with unlocking:
                rescues = _rescues_for(self)
                self._impl.primitive_connect(rescues)
                try:
                    return super().unlock()
                finally:
                    self._impl.primitive_disconnect(rescues)

    for name in "__name__", "__qualname__", "__module__", "__doc__":
        setattr(Supervised, name, getattr(base, name))
    return Supervised


def _rescues_for(graph: Any) -> Any:
    """A container with the `BufferRescue` of each block that has one."""
    no_streams, wiring = gr.io_signature(0, 0, 0), Wiring(graph._impl)
    container = gr.hier_block2("buffer_rescues", no_streams, no_streams)
    with _lock:
        for block in ScheduledBlock._connected:
            if block._rescue and wiring.holds(block.unique_id()):
                container.msg_connect(block._rescue, "loop", block._rescue, "loop")
    return container.to_basic_block()


def _supervising(to_basic_block: Callable[..., Any]) -> Callable[..., Any]:
    def call(*block: Any) -> Any:
        _supervise_connecting_parent()
        return to_basic_block(*block)

    return call


def _supervise_connecting_parent() -> None:
    """For `to_basic_block`. A block is never told its parent, but that is who is calling."""
    frame: FrameType | None = sys._getframe(2)
    while frame and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
        parent = frame.f_locals.get("self")
        if isinstance(parent, gr.top_block):
            _supervise_flowgraph(parent)
        elif isinstance(parent, gr.hier_block2) and "_holds_rateless" not in vars(parent):
            parent._holds_rateless = True
            parent.to_basic_block = _supervising(parent.to_basic_block)
        frame = frame.f_back


def _flowgraphs_holding(unique_id: int) -> list[Any]:
    with _lock:
        supervised = list(_flowgraphs)
    if found := [graph for graph in supervised if Wiring(graph._impl).holds(unique_id)]:
        return found
    # A hierarchical block that was connected first, and filled later, hides its parent.
    classes = tuple(_with_subclasses(gr.top_block))
    graphs = [each for each in gc.get_referrers(*classes) if type(each) in classes]
    found = [g for g in graphs if "_impl" in vars(g) and Wiring(g._impl).holds(unique_id)]
    for graph in found:
        _supervise_flowgraph(graph)
    return found


def _with_subclasses(base: Any) -> Iterator[type]:
    yield base
    for subclass in base.__subclasses__():
        yield from _with_subclasses(subclass)


def _stop(graph: Any, execution: _Execution) -> None:
    if graph._rateless_execution is execution:  # or it has ended by itself and been restarted
        graph.stop()


set_failure_handler(report_failure)
