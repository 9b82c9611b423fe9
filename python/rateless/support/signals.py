"""Complex vectors: a code's symbols, and a radio's samples."""

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.complex64]
Samples = NDArray[np.complex64]


def power(signal: Samples) -> float:
    return float(np.mean(np.square(np.abs(signal), dtype=np.float64)))
