"""The burst modem's modulator, which is written in C++."""

from .._modem import burst_modulator

__all__ = ["burst_modulator"]
