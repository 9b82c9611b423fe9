"""An exception in a compiled block reaches the failure handler, and ends the blocks around it."""

import subprocess
import sys

import pytest

# Each runs in a process of its own, since the handler belongs to the whole process.
PRELUDE = """
import queue, pmt
from gnuradio import blocks, gr, rateless
from gnuradio.rateless import _runtime
graph, silence = gr.top_block(), blocks.null_source(8)
"""

IN_WORK = """
block = rateless.burst_demodulator()
block.message_port_sub(pmt.intern("status"), pmt.cons(pmt.intern("nobody"), pmt.intern("in")))
graph.connect(silence, block, blocks.null_sink(8))
"""

IN_HANDLER = """
block = rateless.burst_modulator()
graph.connect(silence, block, blocks.null_sink(8))
block._post(pmt.intern("system"), pmt.PMT_T)
"""

WITHOUT_STREAMS = """
block = rateless.turbo_encoder(40)
graph.msg_connect(block, "pdus", blocks.message_debug(), "store")
block._post(pmt.intern("system"), pmt.PMT_T)
"""

OURS = [
    (IN_WORK, "burst_demodulator", "not found"),
    (IN_HANDLER, "burst_modulator", "pmt_car"),
    (WITHOUT_STREAMS, "turbo_encoder", "pmt_car"),
]
IDS = ["work", "handler", "no streams"]


def run(script):
    command = [sys.executable, "-c", PRELUDE + script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize(("graph", "name", "cause"), OURS, ids=IDS)
def test_with_no_handler_the_flowgraph_ends_and_logs_the_cause(graph, name, cause):
    log = run(graph + "_runtime.set_failure_handler(None); graph.run()")
    assert any(name in line and cause in line for line in log.splitlines())


@pytest.mark.parametrize(("graph", "name", "cause"), OURS, ids=IDS)
def test_the_handler_learns_the_block_and_the_cause(graph, name, cause):
    script = """
heard = queue.Queue()
_runtime.set_failure_handler(lambda *failure: heard.put(failure))
graph.start()
unique_id, cause = heard.get()
graph.stop()
graph.wait()
print("heard", unique_id == block.unique_id(), cause)
"""
    [line] = [line for line in run(graph + script).splitlines() if line.startswith("heard")]
    assert line.startswith(f"heard True {name}: ")
    assert cause in line
