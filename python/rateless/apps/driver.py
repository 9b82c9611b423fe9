"""The loop that runs a flowgraph for a command."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from gnuradio import gr

from ..radio.settings import RadioError

_START_SECONDS = 10.0
_POLL_SECONDS = 0.02


def drive(
    graph: gr.top_block,
    is_finished: Callable[[bool], bool],
    idle: Callable[[float], None] = time.sleep,
) -> None:
    """Run until `is_finished`, which is asked often and told whether the flowgraph has ended.

    In between, `idle` is given some seconds to spend. A block's exception is raised here.
    """
    graph.reports_failure = True
    started, outcome = threading.Event(), Future[None]()

    def run() -> None:
        try:
            graph.start()
            started.set()
            outcome.set_result(graph.wait())
        except Exception as error:
            outcome.set_exception(error)
            started.set()

    runner = threading.Thread(target=run, daemon=True)
    runner.start()
    # If a driver throws while it starts, GNU Radio logs the reason and then waits for ever.
    if not started.wait(_START_SECONDS):
        raise RadioError("the radio's stream did not start")
    try:
        while not is_finished(outcome.done() and outcome.result() is None):
            idle(_POLL_SECONDS)
    finally:
        graph.stop()
        runner.join()
    outcome.result()
