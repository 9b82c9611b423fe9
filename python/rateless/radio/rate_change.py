"""Between a link's sample rate and a faster device's, where the signal need not sit at 0 Hz."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._polyphase import Polyphase
from ..support.signals import Samples
from .settings import RadioError
from .streams import Bursts, SampleConverter

MAX_RATIO = 1000

# The filter stops at 0.55 of the link's rate, so from this far the DC spike is removed.
_SHIFT = 0.6
#: With this ratio of rates the shifted band ends at 0.4 of the device's, where its filters begin.
ROOMY_RATIO = 2.75


def shift_for(link_rate: float, device_rate: float) -> float:
    """How far above the device's centre to put the signal: clear of DC, if there is room."""
    return _SHIFT * link_rate if device_rate >= ROOMY_RATIO * link_rate else 0.0


def _ratio(link_rate: float, device_rate: float, shift_hz: float) -> Fraction:
    if not link_rate <= device_rate <= MAX_RATIO * link_rate:
        raise RadioError(
            f"a device rate of {device_rate:.9g} Hz is not from 1 to {MAX_RATIO} times "
            f"the link's {link_rate:.9g} Hz; change --samp-rate or --device-rate"
        )
    if abs(shift_hz) > device_rate / 2:
        raise RadioError(
            f"the signal is {shift_hz:.9g} Hz from the centre, "
            f"outside the band of {device_rate:.9g} Hz"
        )
    return Fraction(device_rate / link_rate).limit_denominator(1 << 24)


class Narrower:
    """Takes a device's samples to the link's rate. A signal at +`shift_hz` moves to 0."""

    def __init__(self, device_rate: float, link_rate: float, shift_hz: float) -> None:
        ratio = _ratio(link_rate, device_rate, shift_hz)
        self._filter = None
        if ratio != 1 or shift_hz:
            self._filter = Polyphase(ratio.denominator, ratio.numerator, -shift_hz / device_rate)

    def __call__(self, samples: Samples) -> Samples:
        return self._filter(samples) if self._filter else samples


class Widener:
    """Takes bursts to a device's rate. Each comes out whole, with the filter's tail, at once."""

    def __init__(self, link_rate: float, device_rate: float, shift_hz: float) -> None:
        self._ratio = ratio = _ratio(link_rate, device_rate, shift_hz)
        self._filter = None
        if ratio != 1 or shift_hz:
            self._filter = Polyphase(ratio.numerator, ratio.denominator, shift_hz / device_rate)
        self._left = 0  # samples of the current burst that have yet to come

    def __call__(self, samples: Samples, bursts: Bursts) -> tuple[Samples, Bursts]:
        if not self._filter:
            return samples, bursts
        first, *rest = np.split(samples, [start for start, _ in bursts])
        pieces, widened = self._continue(self._filter, first), []
        for piece, (_, length) in zip(rest, bursts, strict=True):
            self._filter.reset()
            self._left = length
            new_length = math.ceil((length + self._filter.memory) * self._ratio)
            widened.append((sum(map(len, pieces)), new_length))
            pieces += self._continue(self._filter, piece)
        return np.concatenate(pieces), widened

    def _continue(self, polyphase: Polyphase, samples: Samples) -> list[Samples]:
        left, self._left = self._left, max(0, self._left - len(samples))
        if not 0 < left <= len(samples):
            return [polyphase(samples)]
        tail = np.zeros(polyphase.memory, np.complex64)
        return [polyphase(part) for part in (samples[:left], tail, samples[left:])]


def to_link(device_rate: float, link_rate: float, shift_hz: float) -> list[Any]:
    """The GNU Radio blocks, if any are needed, that do a `Narrower`'s work."""
    if device_rate == link_rate and not shift_hz:
        return []
    narrow = Narrower(device_rate, link_rate, shift_hz)
    return [SampleConverter(lambda samples, _: (narrow(samples), []))]


def to_device(link_rate: float, device_rate: float, shift_hz: float) -> list[Any]:
    """The GNU Radio blocks, if any are needed, that do a `Widener`'s work."""
    if device_rate == link_rate and not shift_hz:
        return []
    return [SampleConverter(Widener(link_rate, device_rate, shift_hz))]
