"""A USRP, through GNU Radio's UHD blocks. It switches a shared port by itself, for each burst."""

import dataclasses
import threading
import time
from collections.abc import Callable
from typing import Any

from ...blocks import failure
from ...blocks.zero_fill import zero_fill
from ...support.signals import Samples
from ..rate_change import Widener, to_link
from ..settings import RadioError, RadioSettings, Tuning
from ..streams import LENGTH_TAG, Bursts, ChainedSource, SampleConverter
from .backlog import Backlog
from .devices import Traits
from .tuning import PATIENCE_SECONDS, REPLUG, Spans, driver_errors, one_line, tune

# A B200 holds 33 ms at 1 MS/s, less than the demodulator may take over a burst.
_SOURCE_SAMPLES = 1 << 20
_SHARED_PORT = "TX/RX"
# Covers the way from the computer to the antenna.
_LATENCY_SECONDS = 0.25
_POLL_SECONDS = 0.1

_REMEDIES = {
    "No devices found": "no USRP was found; check its cable and power, and run uhd_find_devices",
    "image": "its firmware is missing or old; install uhd-host and run uhd_images_downloader",
}


class UhdPort:
    def __init__(self, block: Any) -> None:
        self._block = block

    def rates(self) -> Spans:
        return []  # a B200 lists those of its present clock, and changes the clock to suit

    def frequencies(self) -> Spans:
        return [_span(self._block.get_freq_range(0))]

    def bandwidths(self) -> Spans:
        low, high = _span(self._block.get_bandwidth_range(0))
        return [(low, high)] if low < high else []

    def gains(self) -> tuple[float, float]:
        return _span(self._block.get_gain_range(0))

    def antennas(self) -> list[str]:
        return list(self._block.get_antennas(0))

    def set_rate(self, hertz: float) -> float:
        self._block.set_samp_rate(float(hertz))
        return float(self._block.get_samp_rate())

    def set_frequency(self, hertz: float) -> float:
        self._block.set_center_freq(hertz, 0)
        return float(self._block.get_center_freq(0))

    def set_bandwidth(self, hertz: float) -> None:
        self._block.set_bandwidth(float(hertz), 0)

    def set_gain(self, decibels: float) -> None:
        self._block.set_gain(float(decibels), 0)

    def set_antenna(self, name: str) -> None:
        self._block.set_antenna(name, 0)


def _span(values: Any) -> tuple[float, float]:
    return values.start(), values.stop()


def _make(kind: str, tuning: Tuning, *more: str) -> Any:
    try:
        from gnuradio import uhd
    except ImportError:
        raise RadioError("this GNU Radio was built without UHD") from None
    try:
        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        return getattr(uhd, kind)(uhd.device_addr(tuning.spec.args), stream, *more)
    except (LookupError, OSError, RuntimeError, ValueError) as error:
        remedies = (remedy for sign, remedy in _REMEDIES.items() if sign in str(error))
        raise RadioError(f"{tuning.spec}: {next(remedies, one_line(error))}") from None


class UsrpReceiver:
    """`source` gives samples at the link's rate, and `block` at the radio's."""

    def __init__(self, tuning: Tuning, settings: RadioSettings) -> None:
        self.block = _make("usrp_source", tuning)
        self._spec = tuning.spec
        with driver_errors(tuning.spec):
            port = UhdPort(self.block)
            one_port = settings.shared_frequency and settings.tx and settings.tx.spec == tuning.spec
            if one_port and not tuning.antenna and _SHARED_PORT in port.antennas():
                tuning = dataclasses.replace(tuning, antenna=_SHARED_PORT)
            self.tuned = tune(port, Traits(), tuning, settings, transmits=False)
            self.description = f"UHD, {self.block.get_usrp_info(0).get('mboard_id', 'USRP')}"
        self.block.set_min_output_buffer(0, _SOURCE_SAMPLES)
        narrowing = to_link(self.tuned.rate, settings.sample_rate, self.tuned.shift)
        self.source = ChainedSource(self.block, *narrowing) if narrowing else self.block
        self._closing = threading.Event()
        self._watch = threading.Thread(target=self._watch_for_silence, daemon=True)
        self._watch.start()

    def close(self) -> None:
        self._closing.set()
        self._watch.join()

    def _watch_for_silence(self) -> None:
        """The source takes a radio that has gone for one that is slow, and waits for ever."""
        if not _wait_while_moving(lambda: self.block.nitems_written(0), self._closing):
            return
        error = RadioError(f"{self._spec} has stopped giving samples; {REPLUG}")
        failure.report(self.block.unique_id(), error)


def _wait_while_moving(count: Callable[[], int], closing: threading.Event) -> bool:
    """True once a running block's count has stood still for too long; False on closing."""
    last, still = None, 0.0
    while still < PATIENCE_SECONDS:
        if closing.wait(_POLL_SECONDS):
            return False
        try:
            now = count()
        except RuntimeError:  # the flowgraph has not started
            continue
        last, still = now, still + _POLL_SECONDS if now == last else 0.0
    return True


class UsrpTransmitter:
    """`blocks` take bursts at the link's rate."""

    def __init__(self, tuning: Tuning, settings: RadioSettings) -> None:
        self._sink = _make("usrp_sink", tuning, "" if settings.continuous else LENGTH_TAG)
        self._spec = tuning.spec
        with driver_errors(tuning.spec):
            tuned = tune(UhdPort(self._sink), Traits(), tuning, settings, transmits=True)
        self._widen = Widener(settings.sample_rate, tuned.rate, tuned.shift)
        self._backlog = Backlog(tuned.rate)
        self._passed = 0  # at the radio's rate
        filling = [zero_fill(int(settings.sample_rate * _LATENCY_SECONDS))] * settings.continuous
        self.blocks = [*filling, SampleConverter(self._convert), self._sink]

    def _convert(self, samples: Samples, bursts: Bursts) -> tuple[Samples, Bursts]:
        samples, bursts = self._widen(samples, bursts)
        self._passed += len(samples)
        self._backlog.add(len(samples), time.monotonic())
        return samples, bursts

    def finish(self) -> None:
        """UHD goes on sending for as long as the sink exists."""
        passed, taken, still = self._passed, -1, 0.0
        while taken < passed:
            time.sleep(_POLL_SECONDS)
            before, taken = taken, self._sink.nitems_read(0) if passed else 0
            still = still + _POLL_SECONDS if taken == before else 0.0
            if still > PATIENCE_SECONDS:
                raise RadioError(f"{self._spec} has stopped taking samples; {REPLUG}")
        self.linger()

    def linger(self) -> None:
        time.sleep(max(0.0, self._backlog.seconds(time.monotonic()) + _LATENCY_SECONDS))
