"""zmq:ADDRESS, a radio on `rateless air`."""

from typing import Any

from ..air_client import AirClient, Pace
from ..settings import Tuning, air_endpoint
from ..streams import SampleSink, SampleSource
from .base import Backend


class AirBackend(Backend):
    _client: AirClient | None = None

    def open_source(self, tuning: Tuning) -> Any:
        return SampleSource(self._join(tuning).read())

    def open_transmitter(self, tuning: Tuning) -> list[Any]:
        return [SampleSink(self._join(tuning).write)]

    def drain(self) -> None:
        if self._client:
            self._client.finish()

    def keep_pace_with(self, progress: Pace) -> None:
        if self._client:
            self._client.pace = progress

    def _join(self, tuning: Tuning) -> AirClient:
        """Both directions share one connection."""
        if self._client is None:
            self._client = AirClient(air_endpoint(tuning.spec.args), self._settings)
            self._stack.callback(self._client.close)
        return self._client
