"""The burst modem's demodulator, which is written in C++."""

from .._modem import burst_demodulator
from .scheduler import supervise_compiled

__all__ = ["burst_demodulator"]

supervise_compiled(burst_demodulator)
