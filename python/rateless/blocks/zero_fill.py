"""Continuous mode, for radios whose drivers ignore burst tags."""

from .._zero_fill import zero_fill
from .scheduler import supervise_compiled

__all__ = ["zero_fill"]

supervise_compiled(zero_fill)
