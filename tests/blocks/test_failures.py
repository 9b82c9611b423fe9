"""A flowgraph that cannot go on ends, and says why."""

import errno
import io
import os

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, rateless
from gnuradio.rateless.blocks.callback_sink import CallbackSink
from gnuradio.rateless.blocks.feeder import Feeder
from gnuradio.rateless.blocks.pmts import make_pdu, pdu_bytes
from gnuradio.rateless.link.arq.receive_window import ReceiveWindow
from gnuradio.rateless.support.errors import TransferError
from link.link_rig import small_code

pytestmark = pytest.mark.timeout(120)

CODE = small_code()
DATA = np.random.default_rng(0).bytes(200 * CODE.payload_bytes)


def link(source, on_payload=len, channel=None, status=True, **sending):
    graph = gr.top_block()
    sender, receiver = rateless.sender(CODE, **sending), rateless.receiver(CODE)
    graph.msg_connect(source, "pdus", sender, "pdus")
    if status:
        graph.msg_connect(sender, "status", source, "status")
    graph.connect(sender, channel or rateless.simulated_channel(5), receiver)
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    graph.msg_connect(receiver, "pdus", CallbackSink(lambda p: on_payload(pdu_bytes(p))), "in")
    return graph


def endless():
    return rateless.file_source(io.BytesIO(DATA), CODE, repeat=True)


def test_exception_in_a_work_function_is_raised_by_run(monkeypatch, capsys):
    monkeypatch.setattr(ReceiveWindow, "feedback", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        link(endless()).run()
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_exception_in_a_message_handler_stops_only_its_own_flowgraph():
    received = []
    healthy = link(rateless.file_source(io.BytesIO(DATA), CODE), received.append)
    healthy.start()
    with pytest.raises(KeyError, match="mine"):
        link(endless(), lambda _: {}["mine"]).run()
    healthy.wait()
    assert b"".join(received) == DATA


@pytest.mark.parametrize("repeat", [False, True])
def test_source_with_longer_messages_than_the_senders_code_ends_with_the_cause(repeat):
    source = rateless.file_source(io.BytesIO(DATA), "wide", repeat)
    with pytest.raises(TransferError, match="the same code"):
        link(source).run()
    assert "the same code" in str(source.error())


def test_source_without_status_says_what_to_connect():
    source = rateless.file_source(io.BytesIO(DATA), CODE)
    with pytest.raises(TransferError, match="connect the sender's `status`"):
        link(source, status=False).run()


def test_closed_file_is_named():
    file = io.BytesIO(DATA)
    source = rateless.file_source(file, CODE)
    file.close()
    with pytest.raises(TransferError, match="closed file"):
        link(source).run()
    assert "closed file" in str(source.error())


class DamagedFile(io.BytesIO):
    name = "damaged.bin"

    def read(self, count):
        if self.tell() > len(DATA) // 2:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return super().read(count)


def test_read_error_is_raised_by_every_run_and_names_the_file():
    source, received = rateless.file_source(DamagedFile(DATA), CODE), []
    graph = link(source, received.append)
    for _ in range(2):
        with pytest.raises(OSError, match=r"Input/output error: 'damaged\.bin'"):
            graph.run()
        assert source.error().errno == errno.EIO
    assert DATA.startswith(b"".join(received))


class NonBlockingFile(io.BytesIO):
    reads = 0

    def read(self, count):
        self.reads += 1
        return super().read(min(count, 50)) if self.reads % 100 else None


def test_file_with_nothing_to_read_yet_has_not_ended():
    received = []
    link(rateless.file_source(NonBlockingFile(DATA), CODE), received.append).run()
    assert b"".join(received) == DATA


@pytest.mark.parametrize("limit", [{"timeout": 0.3}, {"max_blocks": 12}], ids=str)
def test_file_stops_at_a_gap_and_says_so(limit):
    channel, received = rateless.simulated_channel(5), []

    def fade_after_a_few(payload):
        received.append(payload)
        if len(received) == 5:
            channel.set_loss(1) if "timeout" in limit else channel.set_snr_db(-30)

    source = rateless.file_source(io.BytesIO(DATA), CODE)
    with pytest.raises(TransferError, match="gave up on message"):
        link(source, fade_after_a_few, channel, **limit).run()
    assert DATA.startswith(b"".join(received))


def test_refused_pdu_has_a_status():
    graph, status = gr.top_block(), blocks.message_debug()
    sender = rateless.sender(CODE, min_snr_db=5)
    graph.connect(sender, blocks.null_sink(gr.sizeof_gr_complex))
    graph.msg_connect(sender, "status", status, "store")
    source = Feeder(iter([make_pdu(bytes(CODE.payload_bytes + 1)), make_pdu(b"fits")]), limit=1)
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.msg_connect(sender, "status", source, "status")
    graph.run()
    assert [pmt.to_python(status.get_message(i))["result"] for i in (0, 1)] == ["refused", "sent"]


@pytest.mark.parametrize("profile", ["bulk", "wide", "packet"])
def test_receiver_that_is_given_no_code_follows_any_profile(profile):
    graph, received = gr.top_block(), []
    source = rateless.file_source(io.BytesIO(DATA[:3000]), profile)
    sender, receiver = rateless.sender(profile), rateless.receiver()
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.msg_connect(sender, "status", source, "status")
    graph.connect(sender, rateless.simulated_channel(15), receiver)
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    graph.msg_connect(receiver, "pdus", CallbackSink(lambda p: received.append(pdu_bytes(p))), "in")
    graph.run()
    assert b"".join(received) == DATA[:3000]


@pytest.mark.parametrize("sending", [{}, {"min_snr_db": 10}], ids=["two-way", "one-way"])
@pytest.mark.parametrize(
    "stock",
    [lambda: blocks.rotator_cc(0.01), lambda: channels.fading_model(8, 0.01, False, 4, 0)],
    ids=["rotator", "fading"],
)
def test_stock_block_that_changes_the_gain_brings_one_warning(stock, sending, monkeypatch):
    warnings = []
    monkeypatch.setattr(gr.logger, "warn", lambda logger, text: warnings.append(text))
    graph = gr.top_block()
    source = Feeder(iter([make_pdu(DATA[: CODE.payload_bytes])] * 4), 4)
    sender, receiver = rateless.sender(CODE, **sending), rateless.receiver(CODE)
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.msg_connect(sender, "status", source, "status")
    graph.connect(sender, stock(), receiver)
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    graph.run()
    (warning,) = (text for text in warnings if "gain may be unknown" in text)
    assert "`burst_modulator`" in warning
