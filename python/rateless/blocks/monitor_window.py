"""The link monitor's window: three plots of what the receiver reports."""

import time
from collections import deque
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5 import QtCore

_REPAINT_MS = 50
_MAX_MESSAGES = 2000
_SINR_SPAN_DB = (-15, 5)  # around what a layer needs
_BLUE, _GREEN, _GREY = "#1f77b4", "#2ca02c", "#555555"


class MessagePoint(NamedTuple):
    time: float
    message: int
    blocks: float
    bits_per_symbol: float
    capacity: float
    snr_db: float


class LayerView(NamedTuple):
    message: int
    blocks: float
    sinr_db: NDArray[np.float64]
    required_db: float
    decoded: int


class MonitorWidget(pg.GraphicsLayoutWidget):
    """Any thread may append to `messages` or set `layers`. Only Qt's own thread draws."""

    def __init__(self, span_s: float) -> None:
        super().__init__()
        self.messages: deque[MessagePoint] = deque(maxlen=_MAX_MESSAGES)
        self.layers: LayerView | None = None
        self._span_s = span_s
        self.setBackground("w")
        self.setMinimumSize(760, 480)

        self._rate_plot = self._add_plot(0, 0, 2, "seconds ago", "bits per symbol")
        self._rate_plot.setTitle("Waiting for the first message", color=_GREY)
        self._rate_plot.addLegend(offset=(10, -10), labelTextColor=_GREY)
        dashes = pg.mkPen(_GREY, width=2, style=QtCore.Qt.PenStyle.DashLine)
        self._capacity = self._rate_plot.plot(pen=dashes, name="capacity")
        self._rate = self._rate_plot.plot(pen=pg.mkPen(_BLUE, width=2), name="achieved")

        self._blocks_plot = self._add_plot(1, 0, 1, "seconds ago", "blocks")
        self._blocks_plot.setTitle("Blocks per message", color=_GREY)
        self._blocks = self._blocks_plot.plot(
            pen=None, symbol="o", symbolSize=5, symbolPen=None, symbolBrush=_BLUE
        )
        for plot in (self._rate_plot, self._blocks_plot):
            plot.setXRange(0, span_s)
            plot.invertX()

        self._layer_plot = self._add_plot(1, 1, 1, "layer (green: decoded)", "SINR (dB)")
        self._layer_plot.setTitle("Layers", color=_GREY)
        self._bars = pg.BarGraphItem(x=[0], height=[0], width=0.8, pen=pg.mkPen(None))
        label = {"position": 0.1, "color": _GREY, "anchors": [(0.5, 1), (0.5, 1)]}
        self._needed = pg.InfiniteLine(angle=0, pen=dashes, label="needed", labelOpts=label)
        self._layer_plot.addItem(self._bars)
        self._layer_plot.addItem(self._needed)

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.redraw)
        self._timer.start(_REPAINT_MS)

    def redraw(self) -> None:
        if messages := self.messages.copy():
            self._draw_messages(messages)
        if layers := self.layers:
            self._draw_layers(layers)

    def _add_plot(
        self, row: int, column: int, span: int, x_label: str, y_label: str
    ) -> pg.PlotItem:
        plot = self.addPlot(row, column, colspan=span)
        for side, text in (("bottom", x_label), ("left", y_label)):
            axis = plot.getAxis(side)
            axis.setPen(_GREY)
            axis.setTextPen(_GREY)
            axis.setLabel(text)
            axis.enableAutoSIPrefix(False)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        return plot

    def _draw_messages(self, messages: deque[MessagePoint]) -> None:
        last = messages[-1]
        self._rate_plot.setTitle(
            f"Message {last.message} at {last.snr_db:.1f} dB: {last.bits_per_symbol:.2f} bits per "
            f"symbol, {last.bits_per_symbol / max(last.capacity, 1e-9):.0%} of capacity",
            color=_GREY,
        )
        table = np.array(messages)
        table[:, 0] = time.monotonic() - table[:, 0]
        age, _, blocks, rate, capacity, _ = table[table[:, 0] <= self._span_s].T
        line = slice(None if len(age) > 1 else 0)  # pyqtgraph 0.13 fails on a line of one point
        self._rate.setData(age[line], rate[line])
        self._capacity.setData(age[line], capacity[line])
        self._blocks.setData(age, blocks)
        self._rate_plot.setYRange(0, 1.1 * capacity.max(initial=0.1))
        self._blocks_plot.setYRange(0, 1.1 * blocks.max(initial=1))

    def _draw_layers(self, view: LayerView) -> None:
        count = len(view.sinr_db)
        low, high = (view.required_db + edge for edge in _SINR_SPAN_DB)
        # Layers peel off from the top, which is the last column.
        colours = [_BLUE] * (count - view.decoded) + [_GREEN] * view.decoded
        heights = np.clip(view.sinr_db, low, high) - low
        self._bars.setOpts(x=np.arange(count), y0=low, height=heights, brushes=colours)
        self._needed.setValue(view.required_db)
        self._layer_plot.setRange(xRange=(-0.5, count - 0.5), yRange=(low, high))
        self._layer_plot.setTitle(
            f"Message {view.message} after {round(view.blocks, 2):g} blocks", color=_GREY
        )
