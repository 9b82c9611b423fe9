"""Trimming a perfect code for a real decoder and for partial blocks.

A perfect matrix leaves the bottom layer about 4% short between one block and two. It also gives
the upper layers no margin, though each of their failures spoils every layer below.
"""

import numpy as np

from .analysis import BASE_RATE, Floats, layer_rates, snr_for_rate
from .numerical import Matrix

# The search takes about ten seconds at this size.
MAX_BALANCED_LAYERS = 6

# The spare information that error propagation asks of the second layer and of the top one, after
# one block. It falls as the blocks add up, since the layers then overlap less.
_MARGINS = (0.015, 0.025)
_PARTS = 4


def balance(gains: Matrix, efficiency: float) -> Matrix:
    """The matrix near the square `gains` whose worst efficiency, by quarter blocks, is highest.

    `efficiency` is the base code's. The result is close to unitary, but no longer exactly so.
    """
    from scipy.optimize import minimize  # half a second that only a search should pay

    layers = len(gains)
    needed = _qpsk_information(np.array(BASE_RATE / efficiency))
    margins = np.append(0, np.linspace(*_MARGINS, layers - 1))

    def matrix(x: Floats) -> Matrix:
        rows = x[:-1].copy().view(np.complex128).reshape(gains.shape)
        return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))

    def surplus(x: Floats) -> Floats:
        """Each layer's information to spare at each length, at the efficiency x[-1]."""
        rows, spare = matrix(x), []
        for blocks in np.arange(_PARTS, _PARTS * layers + 1) / _PARTS:
            snr = snr_for_rate(layers * BASE_RATE / blocks / x[-1])
            whole, part = int(blocks), blocks % 1
            without = _qpsk_information(layer_rates(rows[:whole], snr))
            with_next = _qpsk_information(layer_rates(rows[: whole + 1], snr))
            spare.append((without + part * (with_next - without)) / needed - 1 - margins / blocks)
        return np.ravel(spare)

    start = np.append(gains.ravel().view(np.float64), 0.95 * efficiency)
    found = minimize(
        lambda x: -x[-1],
        start,
        method="SLSQP",
        bounds=[(None, None)] * (len(start) - 1) + [(efficiency / 2, 1)],
        constraints={"type": "ineq", "fun": surplus},
        options={"ftol": 1e-6, "maxiter": 40},
    )
    return matrix(found.x)


def _qpsk_information(rates: Floats) -> Floats:
    """What a QPSK bit carries where a Gaussian symbol carries `rates`: a fit to the J function."""
    return np.asarray((1 - 2 ** (-0.3073 * (4 * snr_for_rate(rates)) ** 0.8935)) ** 1.1064)
