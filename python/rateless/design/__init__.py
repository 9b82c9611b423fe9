"""Design and analysis of the rateless codes of Erez, Trott and Wornell."""

from .analysis import (
    dithered_efficiency_bound,
    ideal_thresholds,
    layer_rates,
    layered_thresholds,
    layering_loss_db,
    prescale,
    shortfall,
)
from .perfect import closed_form
from .numerical import gain_matrix
from .power import power_allocation

__all__ = [
    "closed_form",
    "dithered_efficiency_bound",
    "gain_matrix",
    "ideal_thresholds",
    "layer_rates",
    "layered_thresholds",
    "layering_loss_db",
    "power_allocation",
    "prescale",
    "shortfall",
]
