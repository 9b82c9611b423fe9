"""The paper's two plots."""

from typing import TYPE_CHECKING

import numpy as np

from ...design import dithered_efficiency_bound
from ...support.plots import new_figure
from .curves import LAYERS, Curves, error_rate_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def bound_figure() -> "Figure":
    figure, (panel,) = new_figure()
    rates = np.linspace(0.01, 2, 200)
    panel.plot(rates, 100 * dithered_efficiency_bound(rates), label="bound")
    panel.plot(
        rates, 100 * dithered_efficiency_bound(rates, linear=True), "--", label="first order"
    )
    panel.set(xlabel="base code rate (bits a symbol)", ylabel="efficiency (%)")
    panel.set_title("Guaranteed efficiency of the dithered code")
    panel.legend()
    return figure


def simulation_figure(curves: Curves) -> "Figure":
    figure, axes = new_figure(1, len(LAYERS))
    labels = error_rate_labels(curves.error_rates)
    for panel, layers in zip(axes, LAYERS, strict=True):
        for label, (ber, curve) in zip(labels, curves.rateless[layers].items(), strict=True):
            (line,) = panel.plot(curves.blocks(layers), curve, "o-", markersize=3, label=label)
            panel.axhline(curves.base[ber], color=line.get_color(), linestyle=":")
        panel.set(xlabel="redundancy blocks", ylabel="efficiency (%)", ylim=(78, 92))
        panel.set_title(f"{layers} layers (dotted: the base code)")
    axes[0].legend(loc="lower right", ncols=2)
    return figure
