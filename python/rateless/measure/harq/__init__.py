"""The baseline: LTE's turbo code with adaptive QAM and incremental-redundancy HARQ."""

from .experiment import Harq, OuterLoopHarq

__all__ = ["Harq", "OuterLoopHarq"]
