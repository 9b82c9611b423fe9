"""Sets up one direction of a radio.

Drivers quietly settle for the nearest frequency, rate or gain that they can do, or claim one that
they cannot, so every setting is checked against its range and read back.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..rate_change import ROOMY_RATIO, shift_for
from ..settings import RadioError, RadioSettings, Spec, Tuning
from .devices import Traits

#: The lowest and highest value of each stretch. An empty list says nothing.
Spans = Sequence[tuple[float, float]]

#: How long a radio may move no sample before it counts as gone.
STALL_SECONDS = 5.0
REPLUG = "check its cable and power, and plug it in again"

# Each leaves most of the modem's tolerance, 5% and 50 ppm, to the oscillators.
_FREQUENCY_TOLERANCE = 0.01  # of the link's sample rate
_RATE_TOLERANCE = 10e-6
# How far a radio may round --device-rate. The resampler takes whatever it gives.
_ROUNDING = 0.05
# Faster than this, tuning away from DC is not worth the work.
_EASY_RATE = 10e6


class Port(Protocol):
    """A setter returns what the radio made of the value."""

    def rates(self) -> Spans: ...
    def frequencies(self) -> Spans: ...
    def bandwidths(self) -> Spans: ...
    def gains(self) -> tuple[float, float]: ...
    def antennas(self) -> Sequence[str]: ...
    def set_rate(self, hertz: float, /) -> float: ...
    def set_frequency(self, hertz: float, /) -> float: ...
    def set_bandwidth(self, hertz: float, /) -> None: ...
    def set_gain(self, decibels: float, /) -> None: ...
    def set_antenna(self, name: str, /) -> None: ...


@dataclass(frozen=True)
class Tuned:
    rate: float
    #: How far the signal is above the radio's centre, in hertz.
    shift: float
    gain_db: float


@contextlib.contextmanager
def driver_errors(spec: Spec) -> Iterator[None]:
    try:
        yield
    except (LookupError, RuntimeError, ValueError) as error:
        raise RadioError(f"{spec}: {one_line(error)}") from None


def one_line(error: object) -> str:
    return " ".join(str(error).split())


def tune(
    port: Port, traits: Traits, tuning: Tuning, settings: RadioSettings, *, transmits: bool
) -> Tuned:
    assert tuning.frequency is not None
    link_rate = settings.sample_rate
    if settings.device_rate:
        rate = _set_given_rate(port, settings.device_rate)
    else:
        rate = _choose_rate(port, link_rate, traits.lowest_rate)
    if abs(rate - link_rate) <= _RATE_TOLERANCE * link_rate:
        rate = link_rate
    if tuning.antenna:
        if tuning.antenna not in (antennas := port.antennas()):
            raise ValueError(
                f"there is no antenna {tuning.antenna!r}; choose from {', '.join(antennas)}"
            )
        port.set_antenna(tuning.antenna)
    shift = round(shift_for(link_rate, rate))
    _set_frequency(port, tuning.frequency, shift, _FREQUENCY_TOLERANCE * link_rate)
    # A wide filter lets our own transmitter, megahertz away, alias onto the wanted signal.
    if not traits.sets_filter and (widths := port.bandwidths()):
        port.set_bandwidth(_at_least(widths, rate) or _nearest(widths, rate))
    lowest, highest = port.gains()  # on some radios it depends on the frequency
    gain = tuning.gain_db
    if gain is None:
        gain = lowest if transmits else traits.rx_gain_db or (lowest + highest) / 2
    port.set_gain(checked_gain(port, gain))
    return Tuned(rate, shift, gain)


def checked_gain(port: Port, decibels: float) -> float:
    lowest, highest = port.gains()
    if not lowest <= decibels <= highest:
        raise ValueError(f"a gain of {decibels:g} dB is outside {lowest:g} to {highest:g}")
    return decibels


def _nearest(spans: Spans, value: float) -> float:
    within = (min(max(value, low), high) for low, high in spans)
    return min(within, key=lambda each: abs(each - value), default=value)


def _at_least(spans: Spans, value: float) -> float | None:
    if not spans:
        return value
    return min((max(value, low) for low, high in spans if high >= value), default=None)


def _set_given_rate(port: Port, wanted: float) -> float:
    got = _nearest(port.rates(), wanted)
    if math.isclose(got, wanted, rel_tol=_ROUNDING):
        got = port.set_rate(got)
    if not math.isclose(got, wanted, rel_tol=_ROUNDING):
        raise ValueError(
            f"it cannot sample at {wanted:.9g} Hz; the nearest is {got:.9g} Hz. "
            "Give that as --device-rate, or leave the option out"
        )
    return got


def _choose_rate(port: Port, link_rate: float, lowest: float) -> float:
    """The link's own rate, or else the lowest with room to avoid DC, or else any that is enough."""
    rates = port.rates()
    got = _nearest(rates, link_rate)
    if got == link_rate >= lowest:
        got = port.set_rate(link_rate)
        if math.isclose(got, link_rate, rel_tol=_RATE_TOLERANCE):
            return got
    roomy = [1e3 * math.ceil(ROOMY_RATIO * link_rate / 1e3)] * (
        ROOMY_RATIO * link_rate < _EASY_RATE
    )
    for least in *roomy, link_rate, 2 * link_rate:
        wanted = _at_least(rates, max(least, lowest))
        if wanted and (got := port.set_rate(wanted)) >= link_rate:
            return got
    raise ValueError(
        f"it cannot sample at {link_rate:.9g} Hz; the nearest is {got:.9g} Hz. "
        "Lower --samp-rate at both ends"
    )


def _set_frequency(port: Port, frequency: float, shift: float, tolerance: float) -> None:
    centre = round(frequency - shift)
    got = _nearest(port.frequencies(), centre)
    if got == centre:
        got = port.set_frequency(float(centre))
    if abs(got - centre) > tolerance:
        raise ValueError(
            f"it cannot tune to {frequency / 1e6:.9g} MHz; "
            f"the nearest is {(got + shift) / 1e6:.9g} MHz"
        )
