"""What happens to samples between one radio's DAC and another's ADC."""

import math
from dataclasses import dataclass

import numpy as np

from ..support.signals import Samples
from .capacity import CapacityMeter
from .fading import Fader, Fading
from .noise import noise
from .resampler import Resampler

#: Three paths over eight samples, at 0, -4 and -9 dB.
THREE_PATHS = (1, 0, 0, 0.45 - 0.45j, 0, 0, 0, 0, -0.2 + 0.29j)

# Where a well-set receiver gain puts the mean power below the ADC's full scale.
_ADC_HEADROOM_DB = 12.0


@dataclass(frozen=True)
class Impairments:
    """The faults of one direction of a radio path. The defaults change nothing."""

    #: Signal power over the noise within the occupied band.
    snr_db: float = math.inf
    #: As a fraction of the sample rate.
    carrier_offset: float = 0.0
    #: How much faster the transmitter's sample clock runs than the receiver's.
    clock_offset_ppm: float = 0.0
    #: The impulse response, one value a sample. It is scaled to unit energy.
    taps: tuple[complex, ...] = (1,)
    #: Standard deviation, in radians, of each sample's step in a random walk of the phase.
    phase_noise: float = 0.0
    #: Power of the receiver's DC offset relative to the signal.
    dc_offset_db: float = -math.inf
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    #: Resolution of the ADC, which also clips; 0 for floating point.
    adc_bits: int = 0
    #: A gain after the ADC, as drivers scale their samples differently.
    level_db: float = 0.0
    delay_samples: int = 0
    #: Paths that come and go, in series with `taps`. `snr_db` is then the mean over fades.
    fading: Fading | None = None
    #: How much the carrier offset grows with each sample: Hz a second over the sample rate squared.
    carrier_slide: float = 0.0

    @classmethod
    def harsh(cls, snr_db: float, *, sign: int = 1, level_db: float = 0.0) -> "Impairments":
        """Every fault that the modem is specified for, at once; `sign` is that of the offsets."""
        return cls(
            snr_db=snr_db,
            carrier_offset=0.05 * sign,
            clock_offset_ppm=50.0 * sign,
            taps=THREE_PATHS,
            phase_noise=1e-3,
            dc_offset_db=-10.0,
            iq_gain_db=1.0,
            iq_phase_deg=3.0,
            adc_bits=8,
            level_db=level_db,
        )


class ImpairedPath:
    """Applies `Impairments` to a stream; the result does not depend on how the stream is cut.

    `signal_power` is the transmitter's mean power during a burst and `occupied_band` the
    fraction of the sample rate that it fills. They fix the noise, which goes on between bursts.
    """

    def __init__(
        self,
        impairments: Impairments,
        *,
        signal_power: float = 1.0,
        occupied_band: float = 1.0,
        seed: int | None = None,
    ) -> None:
        self.impairments = impairments
        self.noise_var = signal_power / occupied_band * 10 ** (-impairments.snr_db / 10)
        self._noise_rng, self._phase_rng, fading_rng = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(3)
        )
        taps = np.asarray(impairments.taps, np.complex64)
        if not taps.any():
            raise ValueError("the taps are all zero; give at least one path")
        self._taps = taps / np.linalg.norm(taps)
        self._echoes: Samples = np.zeros(len(taps) - 1, np.complex64)
        self._fader = Fader(impairments.fading, fading_rng) if impairments.fading else None
        self._meter = CapacityMeter(
            10 ** (impairments.snr_db / 10), impairments.taps, occupied_band, self._fader
        )
        self._samples = 0  # that have gone in
        self._lead_in: Samples = np.zeros(impairments.delay_samples, np.complex64)
        self._resampler = Resampler(1 + impairments.clock_offset_ppm * 1e-6)
        self._phase = 0.0
        self._offset = impairments.carrier_offset
        dc_power = signal_power * 10 ** (impairments.dc_offset_db / 10)
        self._dc = np.complex64(math.sqrt(dc_power) * (0.8 + 0.6j))
        total_power = signal_power + self.noise_var + dc_power
        self._full_scale = math.sqrt(total_power * 10 ** (_ADC_HEADROOM_DB / 10))

    @property
    def capacity(self) -> float:
        """Bits a sample that the band could carry, through the fades of all samples so far."""
        return self._meter.mean_until(self._samples)

    def __call__(self, samples: Samples) -> Samples:
        """Return what the receiver hears. Follow the last burst with 64 zeros to flush it out."""
        heard = np.concatenate([self._lead_in, np.asarray(samples, np.complex64)])
        self._lead_in = self._lead_in[:0]
        self._samples += len(heard)
        heard = self._multipath(heard)
        if self._fader:
            heard = self._fader(heard)
        if self.impairments.clock_offset_ppm:
            heard = self._resampler(heard)
        heard = self._rotate(heard)
        if self.noise_var:
            heard += noise(self._noise_rng, len(heard), self.noise_var)
        heard = self._quantise(self._unbalance(heard) + self._dc)
        return heard * np.float32(10 ** (self.impairments.level_db / 20))

    def _multipath(self, samples: Samples) -> Samples:
        held = np.concatenate([self._echoes, samples])
        self._echoes = held[len(samples) :]
        result = np.zeros_like(samples)
        for delay in np.flatnonzero(self._taps):
            result += self._taps[delay] * held[len(self._echoes) - delay :][: len(samples)]
        return result

    def _rotate(self, samples: Samples) -> Samples:
        slide, jitter = self.impairments.carrier_slide, self.impairments.phase_noise
        if not (len(samples) and (self._offset or slide or jitter)):
            return samples
        steps = np.full(len(samples), math.tau * self._offset)
        if slide:
            steps += math.tau * slide * np.arange(len(samples))
            self._offset += slide * len(samples)
        if jitter:
            steps += jitter * self._phase_rng.standard_normal(len(samples))
        phase = self._phase + np.cumsum(steps)
        phase -= math.tau * np.rint(phase / math.tau)
        self._phase = float(phase[-1])
        angle, carrier = phase.astype(np.float32), np.empty_like(samples)
        carrier.real, carrier.imag = np.cos(angle), np.sin(angle)
        return samples * carrier

    def _unbalance(self, samples: Samples) -> Samples:
        gain = 10 ** (self.impairments.iq_gain_db / 20)
        skew = math.radians(self.impairments.iq_phase_deg)
        result = samples.copy()
        result.imag = gain * (samples.imag * math.cos(skew) - samples.real * math.sin(skew))
        return result

    def _quantise(self, samples: Samples) -> Samples:
        if not self.impairments.adc_bits:
            return samples
        top = 2 ** (self.impairments.adc_bits - 1)
        step = np.float32(self._full_scale / top)
        counts = np.clip(np.rint(samples.view(np.float32) / step), -top, top - 1)
        return np.asarray(counts * step, np.float32).view(np.complex64)
