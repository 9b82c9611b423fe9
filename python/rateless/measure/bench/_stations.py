"""Two stations and the air between them, in simulated time: no threads, and no wall clock."""

import dataclasses
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from ...channel.reception import Emission, Medium, Reception
from ...link.incoming import Delivery, Layers
from ...link.station import Station, StationSettings
from ...support.signals import Samples

_STEP_S = 0.004

Path = Callable[[Samples], Samples]


class SimulatedEnd:
    """A station, its radio, and a record of all that it gave out."""

    def __init__(self, settings: StationSettings, reception: Reception) -> None:
        self.reception = reception
        self.received: list[tuple[float, bytes]] = []
        self.statuses: list[dict[str, Any]] = []
        self.deliveries: list[Delivery] = []
        self.refusals: list[ValueError] = []
        self.on_pdu: Callable[[bytes], None] = lambda pdu: None
        self.now = 0.0
        self.station = Station(settings, self)
        self._unsent: deque[Samples] = deque()
        self._starts_burst = True

    def send(self, pdu: bytes) -> None:
        self.station.send(pdu, self.now)

    def count(self, event: str) -> int:
        """The PDUs that were "delivered" or "dropped"."""
        return sum(status["pdus"] for status in self.statuses if status["event"] == event)

    def emit(self, count: int) -> Emission:
        while (burst := self.station.speak(self.now)) is not None:
            self._unsent.append(burst)
        pieces, starts, filled = [np.zeros(0, np.complex64)], [], 0
        while self._unsent and filled < count:
            burst = self._unsent.popleft()
            starts += [filled] * self._starts_burst
            pieces.append(burst[: count - filled])
            filled += len(pieces[-1])
            self._starts_burst = len(pieces[-1]) == len(burst)
            if not self._starts_burst:
                self._unsent.appendleft(burst[len(pieces[-1]) :])
        return Emission(np.concatenate(pieces), starts)

    def receive(self, pdu: bytes, session: int, one_way: bool) -> None:
        self.received.append((self.now, pdu))
        self.on_pdu(pdu)

    def tell(self, status: dict[str, Any]) -> None:
        self.statuses.append(status)

    def refuse(self, error: ValueError) -> None:
        self.refusals.append(error)

    def deliver(self, delivery: Delivery) -> None:
        self.deliveries.append(delivery)

    def watching(self) -> bool:
        return False

    def show(self, layers: Layers) -> None:
        """Nothing is plotted."""


class SimulatedAir:
    """There is one end for each of `paths`, which leads to it. Each hears all the others."""

    def __init__(
        self, settings: StationSettings, medium: Medium, paths: Sequence[Path], seed: int = 0
    ) -> None:
        self.now = 0.0
        self.ends: list[SimulatedEnd] = []
        self._settings, self._medium, self._seed = settings, medium, 1000 * seed
        self._step = max(256, round(_STEP_S * medium.sample_rate))
        for path in paths:
            self.join(path)

    def join(self, path: Path) -> SimulatedEnd:
        self._seed += 1
        rate = self._medium.sample_rate
        settings = dataclasses.replace(self._settings, sample_rate=rate, seed=self._seed)
        self.ends.append(SimulatedEnd(settings, Reception(self._medium, path, self._seed)))
        self.ends[-1].now = self.now
        return self.ends[-1]

    def run(self, until: Callable[[], object], seconds: float = 120.0) -> bool:
        """Whether `until` came true within that time."""
        stop = self.now + seconds
        while not until():
            if self.now >= stop:
                return False
            self.step()
        return True

    def step(self) -> None:
        emissions = {end: end.emit(self._step) for end in self.ends}
        began, self.now = self.now, self.now + self._step / self._medium.sample_rate
        for end, own in emissions.items():
            others: dict[Hashable, Emission] = {
                other: each for other, each in emissions.items() if other is not end
            }
            end.now = self.now
            end.station.hear(end.reception.hear(self._step, began, others, own.samples), self.now)
