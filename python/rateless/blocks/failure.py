"""An exception in a block's thread stops its flowgraph, and `run` or `wait` then raises it.

GNU Radio itself only ends that thread, and the rest waits for ever or ends as if all were well.
It has no hook for this, so `top_block.start` and `wait` are wrapped. A flowgraph in which no block
fails behaves as before.
"""

import sys
import threading
import weakref
from dataclasses import dataclass, field
from traceback import format_exception
from typing import Any

from gnuradio import gr

from .._runtime import dot_graph, set_failure_handler
from ..support.errors import BlockError, LinkError


@dataclass
class _Execution:
    started: threading.Event = field(default_factory=threading.Event)
    error: Exception | None = None
    raised: bool = False


_executions: "weakref.WeakKeyDictionary[Any, _Execution]" = weakref.WeakKeyDictionary()
_lock = threading.Lock()
_start, _wait = gr.top_block.start, gr.top_block.wait


def report(unique_id: int, cause: Exception | str) -> None:
    """Stop the flowgraph that holds this block. Any thread may call it, the block's own too."""
    error = BlockError(cause) if isinstance(cause, str) else cause
    for graph, execution in _holding(unique_id):
        if execution.error:
            continue
        execution.error = error
        if not getattr(graph, "reports_failure", False):
            # A window's flowgraph is not waited for until the window closes.
            lines = [str(error)] if isinstance(error, LinkError) else format_exception(error)
            print("The flowgraph has stopped:", "".join(lines), file=sys.stderr)
        threading.Thread(target=_stop, args=[graph, execution], daemon=True).start()


def of(unique_id: int) -> Exception | None:
    """What ended the latest run of this block's flowgraph."""
    return next((execution.error for _, execution in _holding(unique_id)), None)


def has_publisher(block: Any, port: str) -> bool:
    """Whether a running flowgraph has anything connected to this message input."""
    edge_end = f"->{block.alias()}:{port}\n"
    return any(edge_end in graph.msg_edge_list() for graph, _ in _holding(block.unique_id()))


def _holding(unique_id: int) -> list[tuple[Any, _Execution]]:
    with _lock:
        executions = list(_executions.items())
    return [pair for pair in executions if f"\n{unique_id} [" in dot_graph(pair[0]._impl)]


def _stop(graph: Any, execution: _Execution) -> None:
    execution.started.wait()
    graph.stop()


def _start_and_watch(graph: Any, *args: Any, **options: Any) -> None:
    with _lock:
        execution = _executions[graph] = _Execution()
    try:
        _start(graph, *args, **options)
    finally:
        execution.started.set()


def _wait_or_raise(graph: Any) -> None:
    _wait(graph)
    if (execution := _executions.get(graph)) and execution.error and not execution.raised:
        execution.raised = True
        raise execution.error


set_failure_handler(report)
gr.top_block.start, gr.top_block.wait = _start_and_watch, _wait_or_raise
