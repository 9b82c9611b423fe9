"""An exception in a block's thread stops its flowgraph, and `run` or `wait` then raises it.

GNU Radio itself only ends that thread, and the rest waits for ever or ends as if all were well.
It has no hook for this, so `top_block.start` and `wait` are wrapped. A flowgraph in which none of
our blocks fails behaves as before.
"""

import re
import sys
import threading
import weakref
from dataclasses import dataclass, field
from traceback import format_exception
from typing import Any

from gnuradio import gr

from ..support.errors import LinkError


@dataclass
class _Run:
    started: threading.Event = field(default_factory=threading.Event)
    error: Exception | None = None
    raised: bool = False


_runs: "weakref.WeakKeyDictionary[Any, _Run]" = weakref.WeakKeyDictionary()
_lock = threading.Lock()
_start, _wait = gr.top_block.start, gr.top_block.wait


def report(unique_id: int, cause: Exception | str) -> None:
    """Stop the flowgraph that holds this block. Any thread may call it, the block's own too."""
    error = RuntimeError(cause) if isinstance(cause, str) else cause
    for graph in _graphs_with(unique_id):
        run = _runs[graph]
        if not (run.error or getattr(graph, "reports_failure", False)):
            # A window's flowgraph is not waited for until the window closes.
            lines = [str(error)] if isinstance(error, LinkError) else format_exception(error)
            print("The flowgraph has stopped:", "".join(lines), file=sys.stderr)
        run.error = run.error or error
        threading.Thread(target=_stop_once_started, args=[graph], daemon=True).start()


def of(unique_id: int) -> Exception | None:
    """What ended the latest run of this block's flowgraph."""
    return next((_runs[g].error for g in _graphs_with(unique_id) if _runs[g].error), None)


def has_publisher(unique_id: int, port: str) -> bool:
    """Whether a running flowgraph has anything connected to this message input."""
    return bool(_graphs_with(unique_id, rf"{port}$"))


def _graphs_with(unique_id: int, port: str = "") -> list[Any]:
    edge = re.compile(rf"\({unique_id}\):{port}", re.MULTILINE)  # in lines of a(1):out->b(2):in
    with _lock:
        graphs = list(_runs)
    return [graph for graph in graphs if edge.search(graph.edge_list() + graph.msg_edge_list())]


def _stop_once_started(graph: Any) -> None:
    _runs[graph].started.wait()
    graph.stop()


def _start_and_watch(graph: Any, *args: Any, **options: Any) -> None:
    with _lock:
        run = _runs[graph] = _Run()
    try:
        _start(graph, *args, **options)
    finally:
        run.started.set()


def _wait_or_raise(graph: Any) -> None:
    _wait(graph)
    if (run := _runs.get(graph)) and run.error and not run.raised:
        run.raised = True
        raise run.error


gr.top_block.start, gr.top_block.wait = _start_and_watch, _wait_or_raise
