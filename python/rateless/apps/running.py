"""Running a flowgraph beside a plain loop."""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import Future

from gnuradio import gr

from ..radio.settings import RadioError

_START_SECONDS = 10.0


@contextlib.contextmanager
def running(graph: gr.top_block) -> Iterator["Future[None]"]:
    """Yield a future that is done once the flowgraph has ended, with its error if it had one."""
    graph.reports_failure = True
    started, ended = threading.Event(), Future[None]()

    def run() -> None:
        try:
            graph.start()
            started.set()
            ended.set_result(graph.wait())
        except Exception as error:
            ended.set_exception(error)
            started.set()

    runner = threading.Thread(target=run, daemon=True)
    runner.start()
    # If a driver throws while it starts, GNU Radio logs the reason and then waits for ever.
    if not started.wait(_START_SECONDS):
        raise RadioError("the radio's stream did not start")
    try:
        yield ended
    finally:
        graph.stop()
        runner.join()
