"""How `receive` ends when there is no sender, the wrong one, or a reader that takes nothing."""

import fcntl
import os
import select
import signal
import sys
import time

import pytest
from gnuradio.rateless.cli.link_status import describe_rate
from gnuradio.rateless.measure.processes.rig import ZMQ, ProcessRig

PIPE_BYTES = 4096
SENDER_BLOCK = """
import sys
from gnuradio import blocks, gr, rateless

graph, modulator = gr.top_block(), rateless.burst_modulator()
if sys.argv[1] == "sender":
    source = rateless.file_source("file", "packet")
    sender = rateless.sender("packet", min_snr_db=20)
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.msg_connect(sender, "status", source, "status")
else:
    sender = rateless.stream_sender("packet", min_snr_db=20)
    graph.connect(blocks.file_source(1, "file"), sender)
graph.connect(sender, modulator, blocks.file_sink(gr.sizeof_gr_complex, "heard.cf32"))
graph.run()
"""


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    rig = ProcessRig(tmp_path_factory.mktemp("recordings"))
    rig.make_file(3 * PIPE_BYTES)
    for name, options in ("whole", ()), ("stream", ("--stream",)):
        rig.send("--radio", f"sigmf:{name}", "--min-snr", 20, *options).ends()
    return rig.folder


def test_stream_receiver_without_a_sender_gives_up_and_leaves_the_old_file(rig):
    old = rig.make_file(100, "old")
    receiver = rig.start("receive", "--stream", "--wait", 2, "-o", "old", *ZMQ)
    assert "gave up after 2 s: no file arrived" in receiver.ends(1).log
    assert rig.read("old") == old


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["term", "int"])
@pytest.mark.parametrize("output", ["-", "fifo"])
@pytest.mark.parametrize("kind", ["whole", "stream"])
def test_signal_ends_a_receiver_whose_pipe_is_full(kind, output, number, recordings, rig):
    os.mkfifo(fifo := rig.folder / "fifo")
    with open(fifo, "r+b", buffering=0) as pipe:
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        options = ["--radio", f"sigmf:{recordings / kind}"]
        options += ["--stream"] if kind == "stream" else []
        receiver = rig.start("receive", "-o", output, *options, stdout=pipe)
        assert select.select([pipe], [], [], 120)[0], receiver.log
        time.sleep(0.3)
        receiver.process.send_signal(number)
        assert receiver.process.wait(10) == 1
    assert receiver.log.endswith("interrupted\n")


@pytest.mark.parametrize("options", [("whole",), ("stream", "--stream")], ids=["file", "stream"])
def test_signal_ends_a_receiver_whose_fifo_has_no_reader(options, recordings, rig):
    os.mkfifo(rig.folder / "fifo")
    radio = "--radio", f"sigmf:{recordings / options[0]}", *options[1:]
    receiver = rig.start("receive", "-o", "fifo", *radio).wait_for("receiving")
    time.sleep(0.5)
    receiver.process.terminate()
    assert receiver.process.wait(10) == 1
    assert receiver.log.endswith("interrupted\n")


@pytest.mark.parametrize(("block", "options"), [("sender", ()), ("stream_sender", ("--stream",))])
def test_messages_of_a_sender_block_are_named_with_what_to_use(block, options, rig):
    rig.make_file(2000)
    rig.spawn(sys.executable, "-c", SENDER_BLOCK, block).ends()
    # The pipe stays open and the bursts go on, so only --wait can end the receiver.
    repeat = "while cat heard.cf32; do head -c 2400000 /dev/zero; sleep 0.3; done"
    reading, writing = os.pipe()
    rig.spawn("sh", "-c", repeat, stdout=writing)
    radio = "--radio", "sigmf:-", "--format", "cf32"
    receiver = rig.start("receive", "-o", "copy", "--wait", 5, *radio, *options, stdin=reading)
    os.close(reading)
    os.close(writing)
    *status, error = receiver.ends(1).log.splitlines()
    assert "gave up after 5 s" in error and "--min-snr" not in error
    for line in status[-1], error:
        assert "`sender` or `stream_sender` block, which a command never acknowledges" in line
        assert "send with `rateless send`" in line
    assert not (rig.folder / "copy").exists()


@pytest.mark.parametrize(
    ("payload_bytes", "shown"),
    [(1, "0.08 bit/s"), (5000, "400 bit/s"), (18_000, "1,440 bit/s"), (25_000_000, "2,000 kbit/s")],
)
def test_slow_link_shows_its_rate(payload_bytes, shown):
    assert describe_rate(payload_bytes, 100, 1.5) == f", {shown}, 1.50 bits per symbol"
