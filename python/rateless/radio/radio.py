"""Any kind of radio, as the GNU Radio blocks at the two ends of a flowgraph."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import rate_change, recordings
from .air_client import AirClient, Pace
from .hardware.usrp import UsrpReceiver, UsrpTransmitter
from .settings import HARDWARE, RadioSettings, Tuning, air_endpoint
from .streams import SampleSink, SampleSource

if TYPE_CHECKING:
    from .hardware.soapy import SoapyReceiver, SoapyWay


class Radio:
    """Opens the directions that `settings` has; `stack` closes them.

    `transmitter` is the chain of blocks after the modulator and `source` the block before the
    demodulator. Whatever `recorder` is given goes to a recording.
    """

    def __init__(self, settings: RadioSettings, stack: contextlib.ExitStack) -> None:
        self.sample_rate = settings.sample_rate
        #: Whether time is the count of samples heard, and not the wall clock.
        self.own_time = not any(
            way.spec.kind in HARDWARE for way in (settings.tx, settings.rx) if way
        )
        self._settings, self._stack = settings, stack
        self._air: AirClient | None = None
        self._soapy_receiver: SoapyReceiver | None = None
        self._soapy_ways: dict[bool, SoapyWay] = {}  # by whether it transmits
        self._drain: Callable[[], None] = lambda: None
        self._halt: Callable[[], None] = lambda: None
        self.source = self._open_source(settings.rx) if settings.rx else None
        self.transmitter = self._open_transmitter(settings.tx) if settings.tx else []
        self.recorder = None
        if settings.rx and settings.record:
            # The recording of a failed transfer is the one most wanted, so it hears of no error.
            keeper = contextlib.ExitStack()
            stack.callback(keeper.close)
            self.recorder = self._record(settings.record, self.sample_rate, settings.rx, keeper)

    def keep_pace_with(self, progress: Pace) -> None:
        """Hold the simulated air back for a station, so that a busy computer adds no silence."""
        if self._air:
            self._air.pace = progress

    def finish(self) -> None:
        """Once the flowgraph has stopped, wait until the last sample has left."""
        self._drain()

    def finish_and_halt(self) -> None:
        """Also turn a Soapy transmitter off, until its flowgraph starts again."""
        try:
            self.finish()
        finally:
            self._halt()

    def set_gain(self, decibels: float | None, *, transmits: bool) -> None:
        """Of a Soapy device, while it runs."""
        if transmits in self._soapy_ways and decibels is not None:
            self._soapy_ways[transmits].set_gain(decibels)

    def _open_source(self, tuning: Tuning) -> Any:
        if tuning.spec.kind == "zmq":
            return SampleSource(self._join_air(tuning).read())
        if tuning.spec.kind == "sigmf":
            return self._replay(tuning)
        if tuning.spec.kind == "uhd":
            usrp = UsrpReceiver(tuning, self._settings)
            self._stack.callback(usrp.close)
            return usrp.source
        from .hardware.soapy import SoapyReceiver, SoapyWay

        way = self._soapy_ways[False] = SoapyWay(tuning, self._settings, transmits=False)
        receiver = self._soapy_receiver = SoapyReceiver(way, self.sample_rate)
        self._stack.callback(receiver.stop)
        return receiver.as_block()

    def _open_transmitter(self, tuning: Tuning) -> list[Any]:
        if tuning.spec.kind == "zmq":
            air = self._join_air(tuning)
            self._drain = air.finish
            return [SampleSink(air.write)]
        if tuning.spec.kind == "sigmf":
            path, rate = Path(tuning.spec.args), self._settings.device_rate or self.sample_rate
            widening = rate_change.to_device(self.sample_rate, rate, 0.0)
            return [*widening, self._record(path, rate, tuning, self._stack)]
        if tuning.spec.kind == "uhd":
            usrp = UsrpTransmitter(tuning, self._settings)
            self._drain = usrp.finish
            self._stack.callback(usrp.close)
            return usrp.blocks
        return [self._open_soapy_transmitter(tuning)]

    def _open_soapy_transmitter(self, tuning: Tuning) -> Any:
        from .hardware.soapy import SoapyWay  # first, since it says so if SoapySDR is missing
        from .hardware.soapy_transmitter import SoapyTransmitter

        way = SoapyWay(tuning, self._settings, transmits=True, other=self._soapy_ways.get(False))
        self._soapy_ways[True] = way
        paused = self._soapy_receiver if way.alternates else None
        transmitter = SoapyTransmitter(way, self._settings, paused)
        self._drain, self._halt = transmitter.finish, transmitter.stop
        self._stack.callback(transmitter.stop)
        return transmitter.as_block()

    def _join_air(self, tuning: Tuning) -> AirClient:
        if self._air is None:
            self._air = AirClient(air_endpoint(tuning.spec.args), self._settings)
            self._stack.callback(self._air.close)
        return self._air

    def _replay(self, tuning: Tuning) -> Any:
        path = Path(tuning.spec.args).expanduser()
        source, self.sample_rate = recordings.open_source(
            path, self._settings, tuning.frequency, self._stack
        )
        return source

    def _record(
        self, path: Path, rate: float, tuning: Tuning, stack: contextlib.ExitStack
    ) -> SampleSink:
        recording = recordings.record(path.expanduser(), rate, tuning.frequency)
        return SampleSink(stack.enter_context(recording).write)
