"""The perfect codes that are known in closed form."""

import math

import numpy as np
from numpy.typing import NDArray

from .limits import check_rate

# Where the three phasors of the second row stop forming a triangle: 2^(R/6) = (3 + √5) / 2.
MAX_RATE_3X3 = 6 * math.log2((3 + math.sqrt(5)) / 2)


def first_row(layers: int, rate: float) -> NDArray[np.float64]:
    """The geometric ladder that gives each layer rate / L from one block at its threshold."""
    powers = np.exp2(np.arange(layers) * rate / layers)
    return np.asarray(np.sqrt(powers / powers.sum()))


def orthogonal_row(
    first: NDArray[np.float64], powers: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """The row of three `powers` that is orthogonal to the real row `first`.

    The terms of the inner product are the sides of a triangle; the law of cosines gives its angles.
    """
    magnitudes = np.sqrt(powers)
    a, b, c = first * magnitudes
    second = np.exp(1j * np.arccos(np.clip((c * c - a * a - b * b) / (2 * a * b), -1, 1)))
    third = np.exp(1j * np.angle(-a - b * second))
    return np.asarray(magnitudes * np.array([1, second, third]))


def has_closed_form(layers: int, blocks: int, rate: float) -> bool:
    """Whether `closed_form` can make this code."""
    return layers == blocks and (layers == 2 or (layers == 3 and rate <= MAX_RATE_3X3))


def closed_form(layers: int, rate: float) -> NDArray[np.complex128]:
    """The unitary gain matrix of the perfect code with as many blocks as layers, 2 or 3."""
    check_rate(rate)
    if layers not in (2, 3):
        raise ValueError(f"a closed form is known for 2 or 3 layers, not {layers}")
    first = first_row(layers, rate)
    if layers == 2:
        return np.array([first, [first[1], -first[0]]], dtype=np.complex128)
    if rate > MAX_RATE_3X3:
        raise ValueError(
            f"no perfect 3x3 code exists at rate {rate:g}: above {MAX_RATE_3X3:.2f} bits a symbol "
            "no choice of phases makes the matrix unitary; lower the rate or design numerically"
        )
    x = 2 ** (rate / 6)
    powers = np.array([x**3 * (x + 1), x**5 + 1, x * (x + 1)])
    second = orthogonal_row(first, powers / powers.sum())
    third = np.cross(first, second).conj()
    return np.array([first, second, third * np.exp(-1j * np.angle(third[0]))])
