"""A simulated medium that radios in other processes share."""

import dataclasses
import math
import time
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np
import zmq

from ..channel.impairments import ImpairedPath, Impairments
from ..channel.reception import Emission, Medium, Reception
from ..support.signals import Samples
from .air_protocol import MAX_REQUEST_BYTES, MAX_TICK_SAMPLES, SILENCE, TickRequest, tick_samples

MAX_RADIOS = 16
# How long the others wait for a radio that has stalled or was killed.
REQUEST_TIMEOUT_S = 3.0
_PACE_S = 4.0

#: Makes the path to one radio's receiver, given +1 or -1 for the sign of its oscillator's error.
PathMaker = Callable[[int], Callable[[Samples], Samples]]


def impaired_paths(
    impairments: Impairments, signal_power: float, occupied_band: float, seed: int
) -> PathMaker:
    """Paths with their own noise, and opposite offsets in the two directions."""
    seeds = np.random.default_rng(seed)

    def make(sign: int) -> ImpairedPath:
        signed = dataclasses.replace(
            impairments,
            carrier_offset=sign * impairments.carrier_offset,
            clock_offset_ppm=sign * impairments.clock_offset_ppm,
        )
        return ImpairedPath(
            signed,
            signal_power=signal_power,
            occupied_band=occupied_band,
            seed=int(seeds.integers(2**63)),
        )

    return make


@dataclass
class Member:
    """A radio on the air."""

    sign: int
    reception: Reception
    envelope: list[bytes] = field(default_factory=list)
    latest: TickRequest = field(default_factory=lambda: TickRequest(SILENCE))
    asked_at: float = 0.0
    is_waiting: bool = False  # for the answer to its latest request
    #: What it has yet to send, each with the first tick in which that may go.
    unsent: deque[tuple[int, Emission]] = field(default_factory=deque)
    heard: deque[Samples] = field(default_factory=deque)  # a tick each
    has_sent: bool = False


class Air:
    """Each radio hears the sum of the others through its own path.

    Time moves in ticks, each when every radio has sent its samples and never faster than the
    medium's sample rate, so a busy computer slows the air down but loses nothing. Outages count
    from the first transmission. The radio that made it hears through `make_return_path`, if that
    is given; once it has left, so does the next to begin.
    """

    def __init__(
        self,
        address: str,
        make_path: PathMaker,
        medium: Medium,
        *,
        make_return_path: PathMaker | None = None,
        seed: int = 0,
    ) -> None:
        self.seconds = 0.0  # of air time since the first transmission
        self.radios_seen = 0
        self._make_path, self._make_return_path = make_path, make_return_path
        self._medium = medium
        self._tick = tick_samples(medium.sample_rate)
        self._tick_seconds = self._tick / medium.sample_rate
        self._seeds = np.random.default_rng(seed)
        self._radios: dict[bytes, Member] = {}
        self._opener: bytes | None = None
        self._next_tick, self._ticks = 0.0, 0
        self._catch_up_s = self._tick_seconds  # of lost time, which later ticks may make up
        self._tick_times: deque[float] = deque()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.linger = 0
        self._socket.maxmsgsize = MAX_REQUEST_BYTES
        self._socket.sndhwm = self._socket.rcvhwm = 8
        try:
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self.close()
            raise OSError(error.errno, zmq.strerror(error.errno), address) from None
        self.address = self._socket.get_string(zmq.LAST_ENDPOINT)

    def close(self) -> None:
        self._context.destroy()

    @property
    def radios(self) -> int:
        return len(self._radios)

    @property
    def share_of_real_time(self) -> float | None:
        """How fast its time has lately passed, against the wall clock. None until that is known."""
        if len(self._tick_times) < 2 or self._tick_times[-1] < self._tick_times[0] + _PACE_S / 2:
            return None
        seconds = self._tick_times[-1] - self._tick_times[0]
        return (len(self._tick_times) - 1) * self._tick_seconds / seconds

    def step(self) -> None:
        """Run one tick, or wait briefly for a radio to join."""
        self._gather()
        if not self._radios:
            self._tick_times.clear()
            return
        now = time.monotonic()
        time.sleep(max(0.0, self._next_tick - now))
        self._next_tick = max(self._next_tick, now - self._catch_up_s) + self._tick_seconds
        self._tick_times.append(now)
        while self._tick_times[0] < now - _PACE_S and len(self._tick_times) > 2:
            self._tick_times.popleft()

        sent = {name: self._emission(name) for name in self._radios}
        for name, radio in self._radios.items():
            listener = radio.latest
            others: dict[Hashable, Emission] = {
                other: sent[other]
                for other, talker in self._radios.items()
                if other != name and talker.latest.tx_freq == listener.rx_freq
            }
            own, echoes = sent[name].samples, listener.tx_freq == listener.rx_freq
            radio.heard.append(
                radio.reception.hear(self._tick, self.seconds, others, own, echoes=echoes)
            )
            self._answer(radio)
        self._ticks += 1
        if self._opener is not None:
            self.seconds += self._tick_seconds

    def _emission(self, name: bytes) -> Emission:
        radio = self._radios[name]
        if not radio.unsent or radio.unsent[0][0] > self._ticks:
            return Emission(SILENCE)
        _, emission = radio.unsent.popleft()
        if not radio.has_sent and emission.samples.any():
            radio.has_sent = True
            if self._opener not in self._radios:
                self._opener = name
                if self._make_return_path:
                    radio.reception.path = self._make_return_path(radio.sign)
        return emission

    def _gather(self) -> None:
        """Wait for a request from every radio, and forget those that send none."""
        began = time.monotonic()
        while (left := began + (REQUEST_TIMEOUT_S if self._radios else 0.2) - time.monotonic()) > 0:
            ready = self._radios and all(radio.is_waiting for radio in self._radios.values())
            if self._socket.poll(0 if ready else 1000 * left):
                self._admit(self._socket.recv_multipart())
            elif ready:
                break
        self._radios = {name: radio for name, radio in self._radios.items() if radio.is_waiting}

    def _admit(self, parts: list[bytes]) -> None:
        name, request = parts[0], TickRequest.unpack(parts[-1])
        if request is None:
            return
        if request.leaving:
            self._radios.pop(name, None)
            return
        if name not in self._radios:
            if len(self._radios) == MAX_RADIOS:
                return
            sign = -1 if sum(radio.sign for radio in self._radios.values()) > 0 else 1
            seed = int(self._seeds.integers(2**63))
            self._radios[name] = Member(sign, Reception(self._medium, self._make_path(sign), seed))
            self.radios_seen += 1
        radio = self._radios[name]
        radio.envelope, radio.latest = parts[:-1], request
        radio.is_waiting, radio.asked_at = True, time.monotonic()
        emissions = []
        for first in range(0, len(request.samples), self._tick):
            starts = [start - first for start in request.starts if 0 <= start - first < self._tick]
            emissions.append(Emission(request.samples[first : first + self._tick], starts))
        self._take_request(radio, emissions)

    def _take_request(self, radio: Member, emissions: list[Emission]) -> None:
        radio.unsent, radio.heard = deque((0, each) for each in emissions), deque()

    def _answer(self, radio: Member, *notes: bytes) -> None:
        request = radio.latest
        span = MAX_TICK_SAMPLES if request.version == 1 else max(len(request.samples), 1)
        ticks = math.ceil(span / self._tick)
        if radio.is_waiting and len(radio.heard) >= ticks:
            heard = np.concatenate([radio.heard.popleft() for _ in range(ticks)])
            self._socket.send_multipart(
                [*radio.envelope, request.answer(self._tick, heard), *notes]
            )
            radio.is_waiting = False
