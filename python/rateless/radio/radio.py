"""Any kind of radio, as the GNU Radio blocks at the two ends of a flowgraph."""

import contextlib
import dataclasses
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from ..blocks.zero_fill import zero_fill
from . import hardware, rate_change, sigmf
from .air_client import AirClient, Pace
from .settings import HARDWARE, RadioError, RadioSettings, Tuning, air_endpoint
from .streams import ChainedSource, SampleSink, SampleSource

# Silence after a recording, so that a burst at its very end clears the demodulator's filters.
_REPLAY_TAIL_SAMPLES = 4096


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
            self.recorder = self._record(settings.record, settings.rx, keeper)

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
            return self._replay(Path(tuning.spec.args).expanduser())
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
            return [self._record(Path(tuning.spec.args).expanduser(), tuning, self._stack)]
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

    def _replay(self, path: Path) -> SampleSource:
        try:
            recording = sigmf.open_recording(path)
        except sigmf.RecordingError as error:
            raise RadioError(str(error)) from None
        self.sample_rate = recording.sample_rate or self.sample_rate
        tail = np.zeros(_REPLAY_TAIL_SAMPLES, np.complex64)
        source = SampleSource(itertools.chain(recording.read(), [tail]))
        source.set_min_output_buffer(0, 1 << 17)  # fewer trips through Python
        return source

    def _record(self, path: Path, tuning: Tuning, stack: contextlib.ExitStack) -> SampleSink:
        recorder = stack.enter_context(sigmf.record(path, self.sample_rate, tuning.frequency))
        return SampleSink(recorder.write)
