"""IT++, the common measure of speed. It is optional, and None stands for its absence."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ...lte.arguments import Bits, Llrs, as_block_size
from ._frames import noisy_frames
from ._timing import cpu_seconds

if TYPE_CHECKING:
    from ..._itpp import Codec


def itpp_codec(
    block_size: int, iterations: int = 6, metric: str = "LOGMAX", extrinsic_scale: float = 1.0
) -> Codec | None:
    try:
        from ..._itpp import Codec
    except ImportError:
        return None
    return Codec(as_block_size(block_size), iterations, metric, extrinsic_scale)


def itpp_counterpart(
    mode: str, block_size: int, iterations: int = 6
) -> Callable[[Llrs], Bits] | None:
    """A decoder of batches that does as our `mode` does, but unwindowed and in doubles."""
    metric, extrinsic_scale = ("LOGMAX", 0.75) if mode == "fast" else ("LOGMAP", 1.0)
    codec = itpp_codec(block_size, iterations, metric, extrinsic_scale)
    if codec is None:
        return None
    return lambda batch: np.array([codec.decode(llr) for llr in batch])


@cache
def itpp_speed(block_size: int = 6144) -> float | None:
    """Information bits a second from IT++ LOGMAX at 6 iterations, measured once a run."""
    codec = itpp_codec(block_size)
    if codec is None:
        return None
    _, (llr,) = next(noisy_frames(block_size, ebn0_db=0.7, count=1))
    return block_size / cpu_seconds(lambda: codec.decode(llr), budget_seconds=0.5)
