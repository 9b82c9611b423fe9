"""sigmf:PATH, a recording of any form."""

from pathlib import Path
from typing import Any

from .. import rate_change, recordings
from ..settings import Tuning
from ..streams import SampleSink
from .base import Backend


class RecordingBackend(Backend):
    def open_source(self, tuning: Tuning) -> Any:
        source, self.sample_rate = recordings.open_source(
            _path(tuning), self._settings, tuning.frequency, self._stack
        )
        return source

    def open_transmitter(self, tuning: Tuning) -> list[Any]:
        rate = self._settings.device_rate or self.sample_rate
        resampler = rate_change.to_device(self.sample_rate, rate, 0.0)
        recording = recordings.record(_path(tuning), rate, tuning.frequency)
        return [*resampler, SampleSink(self._stack.enter_context(recording).write)]


def _path(tuning: Tuning) -> Path:
    return Path(tuning.spec.args).expanduser()
