"""A USRP, through GNU Radio's UHD blocks. It switches a shared port by itself, for each burst."""

import dataclasses
import threading
import time
from collections.abc import Callable
from typing import Any

from ...blocks.scheduler import report_failure
from ...blocks.zero_fill import zero_fill
from ...support.signals import Samples
from ..rate_change import Widener, to_link
from ..settings import RadioError, RadioSettings, Tuning
from ..streams import LENGTH_TAG, Bursts, ChainedSource, SampleConverter
from .backlog import Backlog
from .devices import Traits
from .tuning import REPLUG, STALL_SECONDS, Spans, driver_errors, one_line, tune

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


class _Watchdog:
    """Ends the flowgraph if `count` stands still, unless at None. UHD's blocks wait for ever."""

    def __init__(self, block: Any, count: Callable[[], int | None], trouble: str) -> None:
        self._closing = threading.Event()
        self._thread = threading.Thread(
            target=self._watch, args=(block, count, trouble), daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _watch(self, block: Any, count: Callable[[], int | None], trouble: str) -> None:
        last, still = None, 0.0
        while still < STALL_SECONDS:
            if self._closing.wait(_POLL_SECONDS):
                return
            try:
                now = count()
            except RuntimeError:  # the flowgraph is not running
                now = None
            last, still = now, still + _POLL_SECONDS if now is not None and now == last else 0.0
        report_failure(block.unique_id(), RadioError(f"{trouble}; {REPLUG}"))


class UsrpReceiver:
    """`source` gives samples at the link's rate, and `block` at the radio's."""

    def __init__(self, tuning: Tuning, settings: RadioSettings) -> None:
        self.block = _make("usrp_source", tuning)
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
        gone = f"{tuning.spec} has stopped giving samples"
        self.close = _Watchdog(self.block, lambda: self.block.nitems_written(0), gone).close


class UsrpTransmitter:
    """`blocks` take bursts at the link's rate."""

    def __init__(self, tuning: Tuning, settings: RadioSettings) -> None:
        self._sink = _make("usrp_sink", tuning, "" if settings.continuous else LENGTH_TAG)
        with driver_errors(tuning.spec):
            tuned = tune(UhdPort(self._sink), Traits(), tuning, settings, transmits=True)
        self._widen = Widener(settings.sample_rate, tuned.rate, tuned.shift)
        self._backlog = Backlog(tuned.rate)
        self._passed = 0  # at the radio's rate
        filling = [zero_fill(int(settings.sample_rate * _LATENCY_SECONDS))] * settings.continuous
        self.blocks = [*filling, SampleConverter(self._convert), self._sink]
        gone = f"{tuning.spec} has stopped taking samples"
        self.close = _Watchdog(self._sink, self._taken_while_owed, gone).close

    def _taken_while_owed(self) -> int | None:
        taken: int = self._sink.nitems_read(0)
        return taken if taken < self._passed else None

    def _convert(self, samples: Samples, bursts: Bursts) -> tuple[Samples, Bursts]:
        samples, bursts = self._widen(samples, bursts)
        self._passed += len(samples)
        self._backlog.add(len(samples), time.monotonic())
        return samples, bursts

    def finish(self) -> None:
        """UHD goes on sending for as long as the sink exists."""
        time.sleep(max(0.0, self._backlog.seconds(time.monotonic()) + _LATENCY_SECONDS))
