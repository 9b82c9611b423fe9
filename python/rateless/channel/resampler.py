"""A streaming resampler accurate enough to stand for a sample clock that is slightly off."""

import functools

import numpy as np
from numpy.polynomial import polynomial
from scipy import fft

from ..support.signals import Samples

# Together these keep the error below -70 dB for a signal that fills 90% of the band.
_HALF_LENGTH = 32
_KAISER_BETA = 8.0
_DEGREE = 7

_FFT_SIZE = 8640
_PIECE_SAMPLES = _FFT_SIZE - 2 * _HALF_LENGTH


@functools.cache
def _farrow_spectra() -> Samples:
    """A filter for each power of the fractional delay, which together fit a windowed sinc."""
    fraction = np.linspace(0, 1, 65)
    time = fraction[:, None] + np.arange(-_HALF_LENGTH, _HALF_LENGTH)
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (time / _HALF_LENGTH) ** 2))
    taps = np.sinc(time) * window / np.i0(_KAISER_BETA)
    return fft.fft(polynomial.polyfit(fraction - 0.5, taps, _DEGREE).astype(np.float32), _FFT_SIZE)


class Resampler:
    """Output sample n is the input at time n * step, however the input is cut into pieces.

    There is no anti-alias filter: `step` should be close to 1.
    """

    def __init__(self, step: float) -> None:
        self._step = step
        self._scratch = np.empty_like(_farrow_spectra())
        self._held: Samples = np.zeros(_HALF_LENGTH - 1, np.complex64)
        self._time = 0.0  # of the next output, counted from the first full window of `_held`

    def __call__(self, samples: Samples) -> Samples:
        """Return every output that `samples` completes; the last 32 wait for more input."""
        pieces = np.split(samples, range(_PIECE_SAMPLES, len(samples), _PIECE_SAMPLES))
        return np.concatenate([self._resample(piece) for piece in pieces])

    def _resample(self, samples: Samples) -> Samples:
        self._held = held = np.concatenate([self._held, samples])
        windows = len(held) - 2 * _HALF_LENGTH + 1
        if windows <= 0:
            return held[:0]
        times = self._time + self._step * np.arange(int(windows / self._step) + 2)
        count = int(np.searchsorted(times, windows))
        self._time = float(times[count]) - windows
        self._held = held[windows:]

        result = np.zeros(count, np.complex64)
        if not held.any():
            return result
        whole = times[:count].astype(np.intp)
        fraction = (times[:count] - whole - 0.5).astype(np.complex64)
        np.multiply(fft.fft(held, _FFT_SIZE), _farrow_spectra(), out=self._scratch)
        filtered = fft.ifft(self._scratch, overwrite_x=True)
        for term in filtered[::-1, 2 * _HALF_LENGTH - 1 :]:
            result *= fraction
            result += term.take(whole)
        return result
