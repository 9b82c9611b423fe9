"""Rateless coding for Gaussian channels, and the LTE turbo code, for GNU Radio."""

import sys
from importlib import import_module
from typing import Any

from ._version import VERSION as __version__  # noqa: F401

__all__ = [
    "Code",
    "Decoder",
    "Encoder",
    "block_weighting",
    "burst_demodulator",
    "burst_modulator",
    "design",
    "file_source",
    "layered_encoder",
    "link_monitor",
    "lte",
    "receiver",
    "sender",
    "simulated_channel",
    "soapy_radio",
    "stream_receiver",
    "stream_sender",
    "successive_decoder",
    "transceiver",
    "turbo_decoder",
    "turbo_encoder",
    "zero_fill",
]

_MODULES = {"design", "lte"}
_CLASSES = {"Code", "Decoder", "Encoder"}

# A Code that release 0.1.0 pickled names this module.
sys.modules[f"{__name__}.code"] = sys.modules[__name__]


def __getattr__(name: str) -> Any:
    """Import on first use: SciPy, Qt and the scheduler are slow to load and seldom all needed."""
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = f".codec.{name.lower()}" if name in _CLASSES else f".blocks.{name}"
    if name == "soapy_radio":
        home = ".radio.soapy_radio"
    return getattr(import_module(home, __name__), name)


def __dir__() -> list[str]:
    return __all__
