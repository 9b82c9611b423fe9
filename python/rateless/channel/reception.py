"""What one radio hears of those that share its frequency, itself among them."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.signals import Samples


@dataclass(frozen=True)
class Medium:
    """What the air does besides a path's own faults. Times are in seconds, exact to the sample."""

    sample_rate: float = 1e6
    delay: float = 0.0
    #: The (start, duration) of each time in which no other radio is heard.
    outages: Sequence[tuple[float, float]] = ()
    #: A radio is deaf to others while it sends, and for this long after. None is full duplex.
    half_duplex: float | None = None
    #: A radio hears itself this far above the others, deaf or not.
    self_hearing_db: float | None = None
    #: The chance that a burst never reaches a radio.
    burst_loss: float = 0.0
    #: How many times a second a receiver loses some samples.
    drop_rate: float = 0.0


class Emission(NamedTuple):
    """What a radio sends during one step. Silence follows `samples`, and zeros are silence too."""

    samples: Samples
    #: Where bursts begin. Only `Medium.burst_loss` needs them.
    starts: Sequence[int] = ()


class Reception:
    """One radio's side of a `Medium`. `path` adds its noise and faults, and may be replaced."""

    def __init__(self, medium: Medium, path: Callable[[Samples], Samples], seed: int = 0) -> None:
        self.path = path
        self._medium = medium
        self._rng = np.random.default_rng(seed)
        delay = round(medium.delay * medium.sample_rate)
        self._on_the_way = deque([np.zeros(delay, np.complex64)])
        self._deaf_until = 0  # counted from the next step's first sample
        self._losing: dict[Hashable, bool] = defaultdict(bool)

    def hear(
        self,
        count: int,
        seconds: float,
        others: Mapping[Hashable, Emission],
        own: Samples,
        *,
        echoes: bool = True,
    ) -> Samples:
        """Step `count` samples on from `seconds`, which is the time that outages count in.

        `others` is keyed by talker. `echoes` says whether `own` is on the frequency that is heard.
        """
        medium = self._medium
        arriving = np.zeros(count, np.complex64)
        for talker, emission in others.items():
            self._add_unless_lost(arriving, talker, emission)
        self._losing = defaultdict(bool, {talker: self._losing[talker] for talker in others})
        for start, duration in medium.outages:
            edges = (np.array([start, start + duration]) - seconds) * medium.sample_rate
            arriving[slice(*np.rint(edges.clip(0, count)).astype(int))] = 0
        arriving = self._delayed(arriving)
        if medium.half_duplex is not None:
            self._deafen(arriving, own, round(medium.half_duplex * medium.sample_rate))
        if medium.self_hearing_db is not None and echoes:
            arriving[: len(own)] += own * np.float32(10 ** (medium.self_hearing_db / 20))
        heard = self.path(arriving)
        if self._rng.random() < medium.drop_rate * count / medium.sample_rate:
            return heard[: self._rng.integers(count)]
        return heard

    def _add_unless_lost(self, arriving: Samples, talker: Hashable, emission: Emission) -> None:
        edges = [0, *emission.starts, len(emission.samples)]
        for index in range(len(edges) - 1):
            if index:
                self._losing[talker] = self._rng.random() < self._medium.burst_loss
            if not self._losing[talker]:
                span = slice(edges[index], edges[index + 1])
                arriving[span] += emission.samples[span]

    def _delayed(self, samples: Samples) -> Samples:
        self._on_the_way.append(samples)
        pieces, missing = [samples[:0]], len(samples)
        while missing:
            piece = self._on_the_way.popleft()
            if len(piece) > missing:
                self._on_the_way.appendleft(piece[missing:])
            pieces.append(piece[:missing])
            missing -= len(pieces[-1])
        return np.concatenate(pieces)

    def _deafen(self, arriving: Samples, own: Samples, hold: int) -> None:
        arriving[: self._deaf_until] = 0
        if len(sending := np.flatnonzero(own)):
            gaps = np.flatnonzero(np.diff(sending) > hold + 1)
            firsts, lasts = sending[[0, *(gaps + 1)]], sending[[*gaps, -1]]
            for first, last in zip(firsts, lasts, strict=True):
                arriving[first : last + 1 + hold] = 0
            self._deaf_until = int(sending[-1]) + 1 + hold
        self._deaf_until = max(0, self._deaf_until - len(arriving))
