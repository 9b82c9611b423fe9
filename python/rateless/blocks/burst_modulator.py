"""The burst modem's modulator, which is written in C++."""

from .._modem import burst_modulator
from .scheduler import supervise_compiled

__all__ = ["burst_modulator"]

supervise_compiled(burst_modulator)
