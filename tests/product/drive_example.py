"""Runs a flowgraph that grcc wrote for Qt, and closes its window once the right data has come out.

Each check is a generator. It first taps the flowgraph, and then yields for as long as it waits.
"""

import importlib
import select
import socket
import sys

import numpy as np
import pmt
from gnuradio import blocks
from PyQt5 import QtCore, QtTest, QtWidgets

LOOPBACK = "127.0.0.1"


def until(condition):
    yield
    while not condition():
        yield


def tap_bytes(graph, block):
    sink = blocks.vector_sink_b()
    graph.connect(block, sink)
    return sink.data


def tap_pdus(graph, block):
    store = blocks.message_debug()
    graph.msg_connect(block, "pdus", store, "store")
    return store


def payloads(store, count):
    return [pmt.u8vector_elements(pmt.cdr(store.get_message(i))) for i in range(count)]


def monitor_plots(graph):
    widget = graph.monitor.qwidget()
    yield from until(lambda: len(widget.messages) >= 3 and widget.layers is not None)
    widget.redraw()


def messages_arrive(graph):
    sent, received = tap_pdus(graph, graph.source), tap_pdus(graph, graph.receiver)
    yield from until(lambda: min(sent.num_messages(), received.num_messages()) >= 3)
    assert payloads(received, 3) == payloads(sent, 3)
    yield from monitor_plots(graph)


def bytes_arrive(graph):
    sent, received = tap_bytes(graph, graph.source), tap_bytes(graph, graph.receiver)
    yield from monitor_plots(graph)
    yield from until(lambda: len(received()) > 50_000)
    output = received()
    assert output == sent()[: len(output)]
    assert len(set(output)) > 100


def bit_errors_are_rare(graph):
    errors = tap_bytes(graph, graph.errors)
    yield from until(lambda: len(errors()) > 50_000 and np.mean(errors()) < 1e-3)


def lines_cross_both_ways(graph):
    def shown(chat):
        return chat.transcript.toPlainText().splitlines()

    yield
    west, east = graph.west_chat, graph.east_chat
    for chat, line in ((west, "Grüße"), (west, "<b>over</b>"), (east, "73")):
        chat.entry.setText(line)
        QtTest.QTest.keyClick(chat.entry, QtCore.Qt.Key_Return)
    yield from until(lambda: len(shown(west)) == len(shown(east)) == 3)
    assert shown(west) == ["sent: Grüße", "sent: <b>over</b>", "received: 73"]
    assert shown(east) == ["sent: 73", "received: Grüße", "received: <b>over</b>"]


def datagrams_arrive(graph):
    """A loaded machine may miss the deadline, so some may be left out."""
    rng, sent, received = np.random.default_rng(0), [], []
    while len(received) < 10:
        yield
        sent.append(rng.bytes(rng.integers(8, 1500)))
        graph.far_end.sendto(sent[-1], (LOOPBACK, graph.in_port))
        while select.select([graph.far_end], [], [], 0)[0]:
            received.append(graph.far_end.recv(65535))
    assert received == [datagram for datagram in sent if datagram in received]
    yield from monitor_plots(graph)


def open_socket():
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind((LOOPBACK, 0))
    return udp


CHECKS = {
    "byte_stream": bytes_arrive,
    "chat": lines_cross_both_ways,
    "turbo_fecapi": bit_errors_are_rare,
    "udp_stream": datagrams_arrive,
}

name = sys.argv.pop()  # a flowgraph with parameters reads the rest
module = importlib.import_module(name)


class Watched(getattr(module, name)):
    def __init__(self, **parameters):
        if name == "udp_stream":
            self.far_end = open_socket()
            with open_socket() as spare:
                parameters["in_port"] = spare.getsockname()[1]
            parameters["out_port"] = self.far_end.getsockname()[1]
        super().__init__(**parameters)
        self.check = CHECKS.get(name, messages_arrive)(self)
        next(self.check)
        self.poll = QtCore.QTimer(timeout=self.close_when_done)
        self.poll.start(100)

    def close_when_done(self):
        try:
            next(self.check)
        except StopIteration:
            self.poll.stop()
            print("data arrived")
            bars = self.top_scroll.horizontalScrollBar(), self.top_scroll.verticalScrollBar()
            print(f"{sum(bar.maximum() for bar in bars)} pixels are hidden")
            QtWidgets.QApplication.closeAllWindows()


module.main(Watched)
