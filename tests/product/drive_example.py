"""Runs a flowgraph that grcc wrote for Qt, and closes its window once data has arrived."""

import importlib
import sys

import numpy as np
from gnuradio import blocks
from PyQt5 import QtCore, QtWidgets

name = sys.argv[1]
module = importlib.import_module(name)
bit_errors = blocks.vector_sink_b()


def arrived(graph):
    if hasattr(graph, "monitor"):
        widget = graph.monitor.qwidget()
        widget.redraw()
        return len(widget.messages) >= 3 and widget.layers is not None
    errors = bit_errors.data()
    return len(errors) > 50_000 and np.mean(errors) < 1e-3


class Watched(getattr(module, name)):
    def __init__(self):
        super().__init__()
        if hasattr(self, "errors"):
            self.connect(self.errors, bit_errors)
        self.poll = QtCore.QTimer(timeout=self.close_when_done)
        self.poll.start(100)

    def close_when_done(self):
        if arrived(self):
            self.poll.stop()
            print("data arrived")
            QtWidgets.QApplication.closeAllWindows()


module.main(Watched)
