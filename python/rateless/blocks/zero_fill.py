"""Continuous mode, for radios whose drivers ignore burst tags."""

from .._zero_fill import zero_fill

__all__ = ["zero_fill"]
