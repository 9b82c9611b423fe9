"""What else may be on the air. Levels are over our own signal, and frequencies from its centre."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._modem import burst_modulator
from ...channel.noise import noise
from ...support.signals import Samples

_PERIOD = 1 << 20  # samples; each interferer is made once, and repeats without a seam
_IN_BAND = -0.2871, 0.031, 0.1234  # cycles a sample
_NARROW_WIDTH = 0.005
_FM_DEVIATION, _FM_AUDIO = 2e-3, 3e-3  # RMS, and the highest: at 1 MS/s, a two-way radio's voice

_Wave = NDArray[np.complex128]


def _at_level(wave: _Wave, level_db: float) -> _Wave:
    return np.asarray(wave * 10 ** (level_db / 20) / np.sqrt(np.mean(abs(wave) ** 2)))


def _tone(frequency: float) -> _Wave:
    return np.exp(2j * np.pi * round(frequency * _PERIOD) / _PERIOD * np.arange(_PERIOD))


def _band(rng: np.random.Generator, low: float, high: float) -> _Wave:
    frequencies = np.fft.fftfreq(_PERIOD, 1.0)
    return np.fft.ifft(noise(rng, _PERIOD, 1) * ((low < frequencies) & (frequencies < high)))


def _fm(rng: np.random.Generator, frequency: float) -> _Wave:
    audio = _band(rng, 0, _FM_AUDIO).real
    turns = np.cumsum(_FM_DEVIATION * audio / audio.std())
    return np.asarray(_tone(frequency) * np.exp(2j * np.pi * turns))


def _impulses(rng: np.random.Generator) -> _Wave:
    hit = rng.random(_PERIOD) < 0.002
    return np.asarray(10 ** (30 / 20) * hit * np.exp(2j * np.pi * rng.random(_PERIOD)))


#: Each gives waves that are heard together.
INTERFERERS: dict[str, Callable[[np.random.Generator], list[_Wave]]] = {
    "neighbour": lambda rng: [_at_level(_band(rng, 0.44, 0.5), 20)],
    "tones": lambda rng: [_at_level(_tone(f), 6) for f in _IN_BAND],
    "narrow": lambda rng: [_at_level(_band(rng, f, f + _NARROW_WIDTH), 6) for f in _IN_BAND],
    "fm": lambda rng: [_at_level(_fm(rng, 0.2), 6)],
    "three-fm": lambda rng: [_at_level(_fm(rng, f), 6) for f in _IN_BAND],
    "impulses": lambda rng: [_impulses(rng)],
}


class Interferer:
    """Adds one of `INTERFERERS` to a stream in which our signal is `carrier_offset` off centre."""

    def __init__(self, name: str, carrier_offset: float = 0.0, seed: int = 0) -> None:
        wave = np.sum(INTERFERERS[name](np.random.default_rng(seed)), axis=0)
        self._wave = (burst_modulator.rms * wave * _tone(carrier_offset)).astype(np.complex64)
        self._position = 0

    def __call__(self, samples: Samples) -> Samples:
        places = np.arange(self._position, self._position + len(samples)) % _PERIOD
        self._position += len(samples)
        return np.asarray(samples + self._wave[places])
