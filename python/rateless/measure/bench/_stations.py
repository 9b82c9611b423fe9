"""Stations and the air between them, through the real modem and decoder, in simulated time."""

import dataclasses
import math
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from ...channel.reception import Emission, Medium, Reception
from ...link.config import LinkConfig
from ...link.connection import LinkState
from ...link.events import Delivered, Dropped, Event, PduReceived
from ...phy.clock import SampleClock
from ...phy.station import Station
from ...support.signals import Samples

_STEP_S = 0.004

Path = Callable[[Samples], Samples]
_Kind = TypeVar("_Kind", bound=Event)


class SimulatedEnd:
    """A station, its radio, and a record of all that it gave out."""

    def __init__(self, config: LinkConfig, reception: Reception, now: float) -> None:
        self.reception = reception
        self.now = now
        #: The stations that it cannot hear.
        self.hidden: set[SimulatedEnd] = set()
        #: How many samples its amplifier swallows at the start of each transmission.
        self.lost_start = 0
        self.received: list[tuple[float, bytes]] = []
        self.events: list[Event] = []
        self.station = Station(
            config, SampleClock(config.sample_rate, math.inf), self._note, in_step=True
        )
        self._unsent: deque[Samples] = deque()
        self._starts_burst = self._is_silent = True

    @property
    def state(self) -> LinkState:
        return self.station.state()

    @property
    def is_idle(self) -> bool:
        return self.state.is_quiet and not self.state.has_unsent

    def send(self, pdu: bytes) -> None:
        self.station.send(pdu)

    def all(self, kind: type[_Kind]) -> list[_Kind]:
        return [event for event in self.events if isinstance(event, kind)]

    def count(self, kind: type[Delivered] | type[Dropped]) -> int:
        """Of PDUs."""
        return sum(len(event.pdus) for event in self.events if isinstance(event, kind))

    def emit(self, count: int) -> Emission:
        while (burst := self.station.next_burst()) is not None:
            if self._is_silent and not self._unsent:
                burst[: self.lost_start] = 0
            self._unsent.append(burst)
        pieces, starts, filled = [np.zeros(0, np.complex64)], [], 0
        while self._unsent and filled < count:
            burst = self._unsent.popleft()
            if self._starts_burst:
                starts.append(filled)
            pieces.append(burst[: count - filled])
            filled += len(pieces[-1])
            self._starts_burst = len(pieces[-1]) == len(burst)
            if not self._starts_burst:
                self._unsent.appendleft(burst[len(pieces[-1]) :])
        self._is_silent = filled < count
        return Emission(np.concatenate(pieces), starts)

    def _note(self, event: Event) -> None:
        if isinstance(event, PduReceived):
            self.received.append((self.now, event.data))
        else:
            self.events.append(event)


class SimulatedAir:
    """There is one end for each of `paths`, which leads to it. Each hears all the others."""

    def __init__(
        self, config: LinkConfig, medium: Medium, paths: Sequence[Path], seed: int = 0
    ) -> None:
        self.now = 0.0
        self.ends: list[SimulatedEnd] = []
        self._config, self._medium, self._seed = config, medium, 1000 * seed
        self._step = max(256, round(_STEP_S * medium.sample_rate))
        for path in paths:
            self.join(path)

    def join(self, path: Path) -> SimulatedEnd:
        self._seed += 1
        rate = self._medium.sample_rate
        config = dataclasses.replace(self._config, sample_rate=rate, seed=self._seed)
        self.ends.append(SimulatedEnd(config, Reception(self._medium, path, self._seed), self.now))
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
                other: emission
                for other, emission in emissions.items()
                if other is not end and other not in end.hidden
            }
            end.now = self.now
            end.station.hear(end.reception.hear(self._step, began, others, own.samples))
