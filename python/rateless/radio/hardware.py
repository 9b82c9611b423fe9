"""GNU Radio's UHD and Soapy blocks, tuned and checked.

Both drivers quietly settle for the nearest frequency, rate or gain that they can do, so every
setting is checked against its range or read back.
"""

import contextlib
import ctypes
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .settings import RadioError, Tuning
from .streams import LENGTH_TAG

# Each leaves most of the modem's tolerance, 5% and 50 ppm, to the oscillators.
_FREQUENCY_TOLERANCE = 0.01  # of the sample rate
_RATE_TOLERANCE = 10e-6

_M_PERTURB = -6  # from <malloc.h>

# A HackRF's driver and library hold 19 buffers of 131072 samples between them.
_HACKRF_TAIL_SAMPLES = 3 << 20


def open_sink(tuning: Tuning, sample_rate: float, *, bursts: bool) -> Any:
    """Both sinks take bursts by a length tag, and then drop any sample outside a burst."""
    with _driver_errors(tuning):
        if tuning.spec.kind == "uhd":
            from gnuradio import uhd

            sink = uhd.usrp_sink(*_uhd_arguments(tuning), LENGTH_TAG if bursts else "")
            _tune_uhd(sink, tuning, sample_rate, default_gain=0.0)
        else:
            from gnuradio import soapy

            sink = _in_zeroed_memory(lambda: soapy.sink(*_soapy_arguments(tuning)))
            if bursts:
                sink.set_length_tag_name(LENGTH_TAG)
            _tune_soapy(sink, tuning, sample_rate, default_gain=0.0)
    return sink


def open_source(tuning: Tuning, sample_rate: float) -> Any:
    with _driver_errors(tuning):
        if tuning.spec.kind == "uhd":
            from gnuradio import uhd

            source = uhd.usrp_source(*_uhd_arguments(tuning))
            _tune_uhd(source, tuning, sample_rate, default_gain=0.5)
        else:
            from gnuradio import soapy

            source = soapy.source(*_soapy_arguments(tuning))
            if source.has_gain_mode(0):
                source.set_gain_mode(0, False)  # a gain that moves within a burst spoils it
            _tune_soapy(source, tuning, sample_rate, default_gain=0.5)
    return source


def tail_samples(tuning: Tuning, sample_rate: float) -> int:
    """How many zeros push the last sample out of a driver, which may drop its queue at the end."""
    if "hackrf" in tuning.spec.args.lower():
        return _HACKRF_TAIL_SAMPLES
    return max(1 << 18, int(sample_rate / 2))


@contextlib.contextmanager
def _driver_errors(tuning: Tuning) -> Iterator[None]:
    try:
        yield
    except (ImportError, LookupError, RuntimeError, ValueError) as error:
        raise RadioError(f"{tuning.spec}: {' '.join(str(error).split())}") from None


def _in_zeroed_memory(make: Callable[[], Any]) -> Any:
    """Construct a block while glibc clears what it allocates.

    GNU Radio 3.10.5's Soapy sink never initialises its count of the samples left in a burst, and
    with whatever was in that memory it prints "tPtG" and discards the first burst.
    """
    mallopt = getattr(ctypes.CDLL(None), "mallopt", lambda option, value: 0)
    mallopt(_M_PERTURB, 0xFF)  # new memory gets this byte's complement
    try:
        with ThreadPoolExecutor(1) as thread:  # a thread's own cache of freed memory is not cleared
            return thread.submit(make).result()
    finally:
        mallopt(_M_PERTURB, 0)


def _uhd_arguments(tuning: Tuning) -> tuple[Any, Any]:
    from gnuradio import uhd

    return uhd.device_addr(tuning.spec.args), uhd.stream_args(cpu_format="fc32", channels=[0])


def _soapy_arguments(tuning: Tuning) -> tuple[Any, ...]:
    """One channel of floats. Given equal arguments, a source and a sink share their device."""
    return tuning.spec.args, "fc32", 1, "", "", [""], [""]


def _tune_uhd(block: Any, tuning: Tuning, sample_rate: float, default_gain: float) -> None:
    block.set_samp_rate(sample_rate)
    if tuning.antenna:
        block.set_antenna(_known(tuning.antenna, block.get_antennas(0)), 0)
    block.set_center_freq(tuning.frequency, 0)
    gains = block.get_gain_range(0)  # on some radios it depends on the frequency
    block.set_gain(_gain(tuning, gains.start(), gains.stop(), default_gain), 0)
    _check(tuning, sample_rate, block.get_center_freq(0), block.get_samp_rate())


def _tune_soapy(block: Any, tuning: Tuning, sample_rate: float, default_gain: float) -> None:
    block.set_sample_rate(0, sample_rate)
    if tuning.antenna:
        block.set_antenna(0, _known(tuning.antenna, block.list_antennas(0)))
    block.set_frequency(0, tuning.frequency)
    gains = block.get_gain_range(0)
    block.set_gain(0, _gain(tuning, gains.minimum(), gains.maximum(), default_gain))
    _check(tuning, sample_rate, block.get_frequency(0), block.get_sample_rate(0))


def _known(antenna: str, antennas: Sequence[str]) -> str:
    if antenna not in antennas:
        raise ValueError(f"there is no antenna {antenna!r}; choose from {', '.join(antennas)}")
    return antenna


def _gain(tuning: Tuning, lowest: float, highest: float, default_fraction: float) -> float:
    if tuning.gain_db is None:
        return lowest + default_fraction * (highest - lowest)
    if not lowest <= tuning.gain_db <= highest:
        raise ValueError(f"a gain of {tuning.gain_db:g} dB is outside {lowest:g} to {highest:g}")
    return tuning.gain_db


def _check(tuning: Tuning, sample_rate: float, got_frequency: float, got_rate: float) -> None:
    assert tuning.frequency is not None
    if abs(got_frequency - tuning.frequency) > _FREQUENCY_TOLERANCE * sample_rate:
        raise ValueError(
            f"it cannot tune to {tuning.frequency / 1e6:.9g} MHz; "
            f"the nearest is {got_frequency / 1e6:.9g} MHz"
        )
    if abs(got_rate - sample_rate) > _RATE_TOLERANCE * sample_rate:
        raise ValueError(
            f"it cannot sample at {sample_rate:.9g} Hz; the nearest is {got_rate:.9g} Hz, "
            "and both ends need the same --samp-rate"
        )
