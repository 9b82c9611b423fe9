"""A failure in our blocks ends their own flowgraph, and the rest of the process is left alone."""

import gc
import itertools
import subprocess
import sys
import weakref

import pmt
import pytest
from blocks.block_rig import wait_until
from gnuradio import blocks, gr, pdu, rateless
from gnuradio.rateless.blocks.callback_sink import CallbackSink
from gnuradio.rateless.support.errors import BlockError

USE_EVERY_NAME = """
import os
from gnuradio import blocks, gr
classes = gr.top_block, gr.hier_block2, gr.basic_block, gr.gr_python.basic_block
before = [dict(vars(each)) for each in classes]
other = gr.top_block()
other.connect(blocks.vector_source_c([1]), blocks.null_sink(8))
attributes = set(vars(other))

from gnuradio import rateless
for name in rateless.__all__:
    getattr(rateless, name)
ours = gr.top_block()
ours.connect(blocks.vector_source_c([1]), rateless.simulated_channel(), blocks.null_sink(8))
ours.run()
other.run()
rateless.file_source(os.devnull).error()  # searches every flowgraph

assert [dict(vars(each)) for each in classes] == before
assert type(other) is gr.top_block and set(vars(other)) == attributes
"""


def test_gnu_radios_classes_and_other_flowgraphs_are_untouched():
    done = subprocess.run([sys.executable, "-c", USE_EVERY_NAME], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("with_ours", [False, True])
def test_another_modules_block_dies_as_it_would_without_us(with_ours, capfd):
    ours, graph, sink = rateless.simulated_channel(), gr.top_block(), blocks.vector_sink_c()
    dying = blocks.tagged_stream_mux(8, "absent")
    graph.connect(blocks.vector_source_c([1]), dying, blocks.null_sink(8))
    slow = [blocks.vector_source_c([1] * 30_000), blocks.throttle(8, 1e5)]
    graph.connect(*slow, ours if with_ours else blocks.copy(8), sink)
    graph.start()
    wait_until(lambda: len(sink.data()) == 30_000)
    graph.stop()
    graph.wait()
    log = "".join(capfd.readouterr())
    assert "Missing length tag" in log
    assert "The flowgraph has stopped" not in log


def failing_python_block():
    block = CallbackSink(lambda _: 1 / 0)
    block._post(pmt.intern("in"), pmt.PMT_T)
    return block, "in"


def failing_compiled_block():
    block = rateless.turbo_encoder(40)
    block._post(pmt.intern("system"), pmt.PMT_T)
    return block, "pdus"


def add(parent, block, port):
    parent.msg_connect(pdu.pdu_set(pmt.PMT_T, pmt.PMT_T), "pdus", block, port)


def endless(graph):
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e5), blocks.null_sink(8))
    return graph


def container():
    return gr.hier_block2("container", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))


@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.parametrize(
    ("make", "error"),
    [(failing_python_block, ZeroDivisionError), (failing_compiled_block, BlockError)],
)
def test_run_raises_however_deep_the_block_lies(make, error, depth):
    graph = endless(gr.top_block())
    parents = [*(container() for _ in range(depth)), graph]
    add(parents[0], *make())
    for inner, outer in itertools.pairwise(parents):
        outer.connect(inner)
    with pytest.raises(error):
        graph.run()


def test_run_raises_for_the_modem_alone():
    graph, block = endless(gr.top_block()), rateless.burst_modulator()
    graph.connect(blocks.null_source(8), block, blocks.null_sink(8))
    block._post(pmt.intern("system"), pmt.PMT_T)
    with pytest.raises(BlockError, match="burst_modulator"):
        graph.run()


def test_run_raises_for_a_container_that_was_filled_after_it_was_connected():
    graph, parent = endless(gr.top_block()), container()
    graph.connect(parent)
    add(parent, *failing_python_block())
    with pytest.raises(ZeroDivisionError):
        graph.run()


def test_subclass_keeps_its_own_methods_and_a_second_run_starts_clean():
    class Mine(gr.top_block):
        waits = 0

        def wait(self):
            self.waits += 1
            gr.top_block.wait(self)

    graph = Mine()
    add(graph, *failing_python_block())
    with pytest.raises(ZeroDivisionError):
        graph.run()
    graph.start()
    graph.stop()
    graph.wait()
    assert (graph.waits, isinstance(graph, Mine), type(graph).__name__) == (2, True, "Mine")


def test_dropped_flowgraph_is_freed_at_once():
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c([1]), rateless.simulated_channel(), blocks.null_sink(8))
    graph.run()
    reference = weakref.ref(graph)
    gc.disable()
    try:
        del graph
        assert reference() is None
    finally:
        gc.enable()
