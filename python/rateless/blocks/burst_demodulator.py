"""The burst modem's demodulator, which is written in C++."""

from .._modem import burst_demodulator

__all__ = ["burst_demodulator"]
