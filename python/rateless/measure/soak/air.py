"""The simulated clock and medium: which bursts reach whom, and at what SINR."""

import bisect
import heapq
import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from ...link.wire.burst import IncomingBurst, OutgoingBurst
from . import model
from .checks import Ledger, require
from .trace import Trace

_MOST_STEPS_AT_ONE_TIME = 100_000


class ModelPath:
    """The SNR from one radio to another, as it changes. Times are those of sending."""

    def __init__(self, snr_db: float) -> None:
        self._times, self._snrs = [-math.inf], [10 ** (snr_db / 10)]
        #: The share of bursts that never arrive.
        self.loss = 0.0
        #: Whether something spoils all but the headers.
        self.is_jammed = False

    def set_snr_db(self, now: float, snr_db: float) -> None:
        self._times.append(now)
        self._snrs.append(10 ** (snr_db / 10))

    def snr_at(self, time: float) -> float:
        return self._snrs[bisect.bisect_right(self._times, time) - 1]

    def changes_within(self, start: float, end: float) -> bool:
        return bisect.bisect_right(self._times, start) != bisect.bisect_right(self._times, end)


class Antenna(Protocol):
    """A radio on the air. `side` is which of two frequencies it sends on."""

    name: str
    side: int
    #: Samples that its amplifier swallows at the start of each transmission.
    lost_start: int

    def sense(self, has_carrier: bool) -> None: ...
    def hear(self, burst: OutgoingBurst, heard: IncomingBurst) -> None: ...


@dataclass(slots=True, eq=False)
class Transmission:
    source: Antenna
    burst: OutgoingBurst
    start: float
    end: float
    lost_samples: int


@dataclass(slots=True, eq=False)
class _Arrival:
    sent: Transmission
    path: ModelPath
    is_sensed: bool = False
    cut_at: float = math.inf  # where another burst's header took over the demodulator


@dataclass(slots=True)
class _Demodulator:
    adviser: model.ModelAdviser = field(default_factory=model.ModelAdviser)
    carriers: int = 0
    open: _Arrival | None = None


class ModelAir:
    """`turnaround` is None on two frequencies. Set these three before the first radio joins."""

    def __init__(self, rng: random.Random) -> None:
        self.sample_rate, self.delay = 1e6, 0.0
        self.turnaround: float | None = None
        #: One draws the world, and one what depends on the link. A change to the link so leaves
        #: each seed's world much as it was.
        self.rng, self.chance = rng, random.Random(rng.random())
        self.trace, self.ledger = Trace(), Ledger()
        self.now = self.air_seconds = 0.0
        #: The longest that a slow computer has been behind. Stations take that for a round trip.
        self.longest_decoding_s = 0.0
        self.bursts = 0
        self.margins: dict[str, float] = {}
        #: Some of what was sent, for replaying.
        self.tape: list[Transmission] = []
        self.paths: dict[tuple[Antenna, Antenna], ModelPath] = {}
        self._radios: dict[Antenna, _Demodulator] = {}
        self._recent: list[Transmission] = []
        self._longest_s = 0.0
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (max(time, self.now), next(self._order), action))

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Whether `until` came true within that time."""
        stop, steps = self.now + seconds, 0
        while not until():
            if not self._agenda or self._agenda[0][0] > stop:
                self.now = stop
                return False
            time, _, action = heapq.heappop(self._agenda)
            steps = steps + 1 if time == self.now else 0
            require(steps < _MOST_STEPS_AT_ONE_TIME, "time stands still")
            self.now = time
            action()
        return True

    def limit(self, name: str, value: float, most: float) -> None:
        self.margins[name] = max(self.margins.get(name, 0.0), value / most)
        require(value <= most, f"{name}: {value:.4g}, and the limit is {most:.4g}")

    def join(self, radio: Antenna, snr_db: float) -> None:
        for other in self._radios:
            if self.turnaround is not None or other.side != radio.side:
                self.paths[radio, other] = ModelPath(snr_db)
                self.paths[other, radio] = ModelPath(snr_db)
        self._radios[radio] = _Demodulator()

    def leave(self, radio: Antenna) -> None:
        del self._radios[radio]
        self.paths = {ends: path for ends, path in self.paths.items() if radio not in ends}

    def transmit(self, source: Antenna, burst: OutgoingBurst, start: float, opens: bool) -> None:
        """`opens` is whether the radio was silent before it."""
        seconds = burst.form.samples / self.sample_rate
        sent = Transmission(source, burst, start, start + seconds, source.lost_start * opens)
        self.bursts, self.air_seconds = self.bursts + 1, self.air_seconds + seconds
        self.trace.add(start, source.name, "sends", burst)
        self._remember(sent)
        for (sender, radio), path in self.paths.items():
            if sender is source and not (path.loss and self.chance.random() < path.loss):
                self._schedule(radio, _Arrival(sent, path))

    def _remember(self, sent: Transmission) -> None:
        self._longest_s = max(self._longest_s, sent.end - sent.start)
        if len(self._recent) > 8:
            since = self.now - self.delay - self._longest_s - (self.turnaround or 0.0)
            self._recent = [each for each in self._recent if each.end >= since]
        self._recent.append(sent)
        if len(self.tape) < 50:
            self.tape.append(sent)
        elif self.chance.random() < 0.1:
            self.tape[self.chance.randrange(50)] = sent

    def _schedule(self, radio: Antenna, arrival: _Arrival) -> None:
        start, form = arrival.sent.start + self.delay, arrival.sent.burst.form
        if self.turnaround is not None:
            samples = min(model.DETECTION_SAMPLES, form.opening_samples)
            self.at(start + samples / self.sample_rate, lambda: self._detect(radio, arrival))
        header_ends = start + form.opening_samples / self.sample_rate
        self.at(header_ends, lambda: self._read_header(radio, arrival))

    def _detect(self, radio: Antenna, arrival: _Arrival) -> None:
        sent = arrival.sent
        is_strong = radio in self._radios and arrival.path.snr_at(sent.start) > model.DETECTION_SNR
        if is_strong and self._deaf_until(radio, sent.start + self.delay, self.now) < self.now:
            self._set_sensed(radio, arrival, True)

    def _read_header(self, radio: Antenna, arrival: _Arrival) -> None:
        if (demodulator := self._radios.get(radio)) is None:
            return
        sent, start = arrival.sent, arrival.sent.start + self.delay
        snr = min(arrival.path.snr_at(sent.start), arrival.path.snr_at(self.now - self.delay))
        sinr = snr / (1 + sum(power for _, _, power in self._interference(radio, sent, self.now)))
        deaf_samples = (self._deaf_until(radio, start, self.now) - start) * self.sample_rate
        lost_samples = max(deaf_samples, sent.lost_samples)
        if not model.hears_header(self.chance, sent.burst.form.header_rate, sinr, lost_samples):
            self._set_sensed(radio, arrival, False)
            return
        if earlier := demodulator.open:
            earlier.cut_at = start
            self._end(radio, earlier)
        demodulator.open = arrival
        self.at(sent.end + self.delay, lambda: self._end(radio, arrival))

    def _end(self, radio: Antenna, arrival: _Arrival) -> None:
        if (demodulator := self._radios.get(radio)) is None or demodulator.open is not arrival:
            return
        demodulator.open, burst = None, arrival.sent.burst
        sinr_at = self._payload_sinr(radio, arrival)
        runs, done = [], 0
        for planned in burst.runs:
            run = model.ModelRun(planned, lambda symbols: sinr_at(done + symbols))  # noqa: B023
            done += planned.symbols
            if run.packets:
                runs.append(run)
        snr_db = model.decibels(arrival.path.snr_at(arrival.sent.start))
        advice = demodulator.adviser.advise(snr_db)
        self._set_sensed(radio, arrival, False)
        self.trace.add(self.now, radio.name, "hears", arrival.sent.source.name)
        radio.hear(burst, IncomingBurst(burst.control, runs, snr_db, advice))

    def _payload_sinr(self, radio: Antenna, arrival: _Arrival) -> Callable[[float], float]:
        """As a function of the count of symbols into the burst."""
        sent, path = arrival.sent, arrival.path
        end = sent.end + self.delay
        if path.is_jammed or not sent.burst.runs:
            return lambda _: 0.0
        spans = [*self._interference(radio, sent, end), (arrival.cut_at, math.inf, math.inf)]
        spans += [(*span, math.inf) for span in self._deaf_spans(radio)]
        spans = [span for span in spans if span[0] < end and span[1] > sent.start + self.delay]
        if not spans and not path.changes_within(sent.start, sent.end):
            snr = path.snr_at(sent.start)
            return lambda _: snr
        first = sent.start + sent.burst.form.opening_samples / self.sample_rate
        seconds_a_symbol = (sent.end - first) / sum(run.symbols for run in sent.burst.runs)

        def sinr_at(symbols: float) -> float:
            time = first + symbols * seconds_a_symbol
            others = sum(
                power for since, until, power in spans if since <= time + self.delay < until
            )
            return path.snr_at(time) / (1 + others)

        return sinr_at

    def _interference(
        self, radio: Antenna, wanted: Transmission, until: float
    ) -> list[tuple[float, float, float]]:
        """The other bursts that arrive during this one: from when, to when, and how strong."""
        return [
            (other.start + self.delay, other.end + self.delay, path.snr_at(other.start))
            for other in self._recent
            if other is not wanted
            and other.end > wanted.start
            and other.start + self.delay < until
            and (path := self.paths.get((other.source, radio)))
        ]

    def _deaf_spans(self, radio: Antenna) -> list[tuple[float, float]]:
        if (turnaround := self.turnaround) is None:
            return []
        return [(own.start, own.end + turnaround) for own in self._recent if own.source is radio]

    def _deaf_until(self, radio: Antenna, start: float, end: float) -> float:
        ends = (until for since, until in self._deaf_spans(radio) if since < end)
        return max([start, *ends])

    def _set_sensed(self, radio: Antenna, arrival: _Arrival, is_sensed: bool) -> None:
        if arrival.is_sensed != is_sensed:
            demodulator, arrival.is_sensed = self._radios[radio], is_sensed
            demodulator.carriers += 1 if is_sensed else -1
            radio.sense(demodulator.carriers > 0)
