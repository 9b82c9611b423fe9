"""Any kind of radio, as the GNU Radio blocks at the two ends of a flowgraph."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

from ..blocks.zero_fill import zero_fill
from . import hardware, rate_change, recordings
from .air_client import AirClient, Pace
from .settings import HARDWARE, RadioSettings, Tuning, air_endpoint
from .streams import ChainedSource, SampleSink, SampleSource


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
        """Once the transmitter's input has ended, wait until its last sample has left."""
        if self._air:
            self._air.finish()

    def _open_source(self, tuning: Tuning) -> Any:
        if tuning.spec.kind == "zmq":
            return SampleSource(self._join_air(tuning).read())
        if tuning.spec.kind == "sigmf":
            return self._replay(tuning)
        rate, shift, tuning = self._on_device(tuning)
        source = hardware.open_source(tuning, rate)
        narrowing = rate_change.to_link(rate, self.sample_rate, shift)
        return ChainedSource(source, *narrowing) if narrowing else source

    def _on_device(self, tuning: Tuning) -> tuple[float, float, Tuning]:
        rate = self._settings.device_rate or self.sample_rate
        shift = rate_change.shift_for(self.sample_rate, rate)
        return rate, shift, dataclasses.replace(tuning, frequency=(tuning.frequency or 0) - shift)

    def _open_transmitter(self, tuning: Tuning) -> list[Any]:
        if tuning.spec.kind == "zmq":
            return [SampleSink(self._join_air(tuning).write)]
        if tuning.spec.kind == "sigmf":
            path, rate = Path(tuning.spec.args), self._settings.device_rate or self.sample_rate
            widening = rate_change.to_device(self.sample_rate, rate, 0.0)
            return [*widening, self._record(path, rate, tuning, self._stack)]
        # One-way, nothing would repair a last burst that the driver dropped when it was closed.
        continuous = self._settings.continuous or not self._settings.rx
        rate, shift, tuning = self._on_device(tuning)
        sink = hardware.open_sink(tuning, rate, bursts=not continuous)
        filling = [zero_fill(hardware.tail_samples(tuning, rate))] if continuous else []
        return [*rate_change.to_device(self.sample_rate, rate, shift), *filling, sink]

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
