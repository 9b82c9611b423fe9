"""A streaming resampler accurate enough to stand for a sample clock that is slightly off."""

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray
from scipy import signal, special

Samples = NDArray[np.complex64]

# Together these keep the error below -70 dB for a signal that fills 90% of the band.
_HALF_LENGTH = 32
_KAISER_BETA = 8.0
_DEGREE = 7


def _farrow_filters() -> NDArray[np.float32]:
    """Fit each tap of a windowed sinc with a polynomial in the fractional delay."""
    fraction = np.linspace(0, 1, 65)
    time = fraction[:, None] + np.arange(-_HALF_LENGTH, _HALF_LENGTH)
    window = special.i0(_KAISER_BETA * np.sqrt(1 - (time / _HALF_LENGTH) ** 2))
    taps = np.sinc(time) * window / special.i0(_KAISER_BETA)
    return np.asarray(polynomial.polyfit(fraction - 0.5, taps, _DEGREE), np.float32)


class Resampler:
    """Output sample n is the input at time n * step, however the input is cut into pieces.

    There is no anti-alias filter: `step` should be close to 1.
    """

    def __init__(self, step: float) -> None:
        self._step = step
        self._filters = _farrow_filters()
        self._held: Samples = np.zeros(_HALF_LENGTH - 1, np.complex64)
        self._time = 0.0  # of the next output, counted from the first full window of `_held`

    def __call__(self, samples: Samples) -> Samples:
        """Return every output that `samples` completes; the last 32 wait for more input."""
        self._held = held = np.concatenate([self._held, samples])
        windows = len(held) - 2 * _HALF_LENGTH + 1
        if windows <= 0:
            return held[:0]
        times = self._time + self._step * np.arange(int(windows / self._step) + 2)
        count = int(np.searchsorted(times, windows))
        self._time = float(times[count]) - windows
        self._held = held[windows:]

        whole = times[:count].astype(np.intp)
        fraction = (times[:count] - whole - 0.5).astype(np.float32)
        result = np.zeros(count, np.complex64)
        for taps in self._filters[::-1]:
            result *= fraction
            result += signal.oaconvolve(held, taps, mode="valid")[whole]
        return result
