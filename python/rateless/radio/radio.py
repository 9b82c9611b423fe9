"""Any kind of radio, as the GNU Radio blocks at the two ends of a flowgraph."""

import contextlib
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from ..blocks.zero_fill import zero_fill
from . import hardware, sigmf
from .air_client import AirClient
from .settings import RadioError, RadioSettings, Tuning, air_endpoint
from .streams import SampleSink, SampleSource

# Silence after a recording, so that a burst at its very end clears the demodulator's filters.
_REPLAY_TAIL_SAMPLES = 4096


class Radio:
    """Opens the directions that `settings` has; `stack` closes them.

    `transmitter` is the chain of blocks after the modulator and `source` the block before the
    demodulator. Whatever `recorder` is given goes to a recording.
    """

    def __init__(self, settings: RadioSettings, stack: contextlib.ExitStack) -> None:
        self.sample_rate = settings.sample_rate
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

    def _open_source(self, tuning: Tuning) -> Any:
        if tuning.spec.kind == "zmq":
            return SampleSource(self._join_air(tuning).read())
        if tuning.spec.kind == "sigmf":
            return self._replay(Path(tuning.spec.args).expanduser())
        return hardware.open_source(tuning, self.sample_rate)

    def _open_transmitter(self, tuning: Tuning) -> list[Any]:
        if tuning.spec.kind == "zmq":
            return [SampleSink(self._join_air(tuning).write)]
        if tuning.spec.kind == "sigmf":
            return [self._record(Path(tuning.spec.args).expanduser(), tuning, self._stack)]
        # One-way, nothing would repair a last burst that the driver dropped when it was closed.
        continuous = self._settings.continuous or not self._settings.rx
        sink = hardware.open_sink(tuning, self.sample_rate, bursts=not continuous)
        if not continuous:
            return [sink]
        return [zero_fill(hardware.tail_samples(tuning, self.sample_rate)), sink]

    def _join_air(self, tuning: Tuning) -> AirClient:
        if self._air is None:
            tx, rx = self._settings.tx, self._settings.rx
            tx_freq, rx_freq = ((way and way.frequency) or 0.0 for way in (tx, rx))
            address = air_endpoint(tuning.spec.args)
            self._air = AirClient(address, tx_freq, rx_freq, listens=bool(rx))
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
