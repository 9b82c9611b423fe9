"""The link monitor as a GNU Radio block."""

import math
import time

import numpy as np
import pmt
from PyQt5 import QtWidgets

from ..support.arguments import real_number, whole_number
from .base import Block
from .monitor_window import LayerView, MessagePoint, MonitorWidget
from .pmts import Pmt


class link_monitor(Block):
    """Plots the last `span` seconds of a receiver's `stats`, and its `layers` as they are now."""

    def __init__(self, span: float = 30.0) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("the link monitor needs a QApplication: use a QT GUI flowgraph")
        self._widget = MonitorWidget(real_number("span", span, 1.0, 3600.0))
        super().__init__("link_monitor")
        self._add_input("stats", self._on_stats)
        self._add_input("layers", self._on_layers)

    def qwidget(self) -> MonitorWidget:
        return self._widget

    def _on_stats(self, message: Pmt) -> None:
        try:
            stats = pmt.to_python(message)
            values = [float(stats[field]) for field in MessagePoint._fields[2:]]
            if not all(map(math.isfinite, values)):
                raise ValueError("a value is not finite")
            point = MessagePoint(time.monotonic(), int(stats["message"]), *values)
        except (LookupError, TypeError, ValueError) as error:
            self.refuse(ValueError(f"not a receiver's stats: {error!r}"))
        else:
            self._widget.messages.append(point)

    def _on_layers(self, message: Pmt) -> None:
        try:
            layers = pmt.to_python(message)
            sinr_db = 10 * np.log10(np.fmax(np.ravel(layers["sinr"]), 1e-10))
            self._widget.layers = LayerView(
                int(layers["message"]),
                float(layers["blocks"]),
                sinr_db,
                10 * math.log10(layers["required_sinr"]),
                whole_number("decoded", layers["decoded"], 0, len(sinr_db)),
            )
        except (LookupError, TypeError, ValueError) as error:
            self.refuse(ValueError(f"not a receiver's layers: {error!r}"))
