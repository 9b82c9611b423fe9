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
from .codes import dithered_code, layered_code
from .numerical import gain_matrix
from .perfect import closed_form
from .power import adaptive_powers, mrc_power_allocation, power_allocation
from .prediction import thresholds
from .time_varying import next_row, time_varying_matrix

__all__ = [
    "adaptive_powers",
    "closed_form",
    "dithered_code",
    "dithered_efficiency_bound",
    "gain_matrix",
    "ideal_thresholds",
    "layer_rates",
    "layered_code",
    "layered_thresholds",
    "layering_loss_db",
    "mrc_power_allocation",
    "next_row",
    "power_allocation",
    "prescale",
    "shortfall",
    "thresholds",
    "time_varying_matrix",
]
