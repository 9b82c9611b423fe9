"""Any kind of radio, as the GNU Radio blocks at the two ends of a flowgraph."""

import contextlib
from typing import Any

from . import recordings
from .air_client import Pace
from .backends import Backend, load_backend
from .settings import RadioSettings
from .streams import SampleSink


class Radio:
    """Opens the directions that `settings` has; `stack` closes them.

    `transmitter` is the chain of blocks after the modulator and `source` the block before the
    demodulator. Whatever `recorder` is given goes to a recording.
    """

    def __init__(self, settings: RadioSettings, stack: contextlib.ExitStack) -> None:
        rx, tx = settings.rx, settings.tx
        specs = {tuning.spec.kind: tuning.spec for tuning in (rx, tx) if tuning}
        #: Whether time is the count of samples heard, and not the wall clock.
        self.own_time = all(spec.has_own_time for spec in specs.values())
        self.is_recording = any(spec.is_recording for spec in specs.values())
        # Two directions of one kind share a back end, since they may share a device.
        self._backends = {kind: load_backend(spec, settings, stack) for kind, spec in specs.items()}
        self._rx: Backend | None = None
        self._tx: Backend | None = None
        self.sample_rate = settings.sample_rate
        self.source: Any = None
        self.transmitter: list[Any] = []
        self.recorder: SampleSink | None = None
        if rx:
            self._rx = self._backends[rx.spec.kind]
            self.source = self._rx.open_source(rx)
            self.sample_rate = self._rx.sample_rate
        if tx:
            self._tx = self._backends[tx.spec.kind]
            self.transmitter = self._tx.open_transmitter(tx)
        if rx and settings.record:
            # The recording of a failed transfer is the one most wanted, so it hears of no error.
            keeper = contextlib.ExitStack()
            stack.callback(keeper.close)
            path = settings.record.expanduser()
            recording = recordings.record(path, self.sample_rate, rx.frequency)
            self.recorder = SampleSink(keeper.enter_context(recording).write)

    def keep_pace_with(self, progress: Pace) -> None:
        """Hold the simulated air back for a station, so that a busy computer adds no silence."""
        for backend in self._backends.values():
            backend.keep_pace_with(progress)

    def finish(self) -> None:
        """Once the flowgraph has stopped, wait until the last sample has left."""
        if self._tx:
            self._tx.drain()

    def finish_and_halt(self) -> None:
        """Also turn the transmitter off, until its flowgraph starts again."""
        if self._tx:
            try:
                self._tx.drain()
            finally:
                self._tx.halt()

    def set_gain(self, decibels: float | None, *, transmits: bool) -> None:
        """Change a gain while the radio runs. None, or a closed direction, changes nothing."""
        backend = self._tx if transmits else self._rx
        if backend and decibels is not None:
            backend.set_gain(decibels, transmits=transmits)
