"""White Gaussian noise."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


def noise(
    rng: np.random.Generator, count: int, variance: float, precision: Any = np.float32
) -> NDArray[Any]:
    """Complex samples, with half of `variance` in each part."""
    parts = rng.standard_normal(2 * count, dtype=precision)
    parts *= math.sqrt(variance / 2)
    return parts.view(np.promote_types(precision, np.complex64))
