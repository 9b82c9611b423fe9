"""A simulated medium that radios in other processes share."""

import dataclasses
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np
import zmq

from ..channel.impairments import ImpairedPath, Impairments
from ..channel.reception import Emission, Medium, Reception
from ..support.signals import Samples
from .air_protocol import MAX_REQUEST_BYTES, MAX_TICK_SAMPLES, TickRequest, tick_samples

MAX_RADIOS = 16
# How long the others wait for a radio that has stalled or was killed.
_REQUEST_TIMEOUT_S = 3.0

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
class _Member:
    sign: int
    reception: Reception
    envelope: list[bytes] = field(default_factory=list)
    request: TickRequest | None = None
    heard: list[Samples] = field(default_factory=list)  # a tick each, since the request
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
        self._radios: dict[bytes, _Member] = {}
        self._opener: bytes | None = None
        self._next_tick = 0.0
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

    def step(self) -> None:
        """Run one tick, or wait briefly for a radio to join."""
        self._gather()
        if not self._radios:
            return
        now = time.monotonic()
        time.sleep(max(0.0, self._next_tick - now))
        self._next_tick = max(self._next_tick, now - self._tick_seconds) + self._tick_seconds

        requests = {name: radio.request for name, radio in self._radios.items() if radio.request}
        sent = {name: self._emission(name, request) for name, request in requests.items()}
        for name, listener in requests.items():
            others: dict[Hashable, Emission] = {
                other: sent[other]
                for other, talker in requests.items()
                if other != name and talker.tx_freq == listener.rx_freq
            }
            radio, echoes = self._radios[name], listener.tx_freq == listener.rx_freq
            own = sent[name].samples
            heard = radio.reception.hear(self._tick, self.seconds, others, own, echoes=echoes)
            self._answer(radio, listener, heard)
        if self._opener is not None:
            self.seconds += self._tick_seconds

    def _emission(self, name: bytes, request: TickRequest) -> Emission:
        radio = self._radios[name]
        first = len(radio.heard) * self._tick
        samples = request.samples[first : first + self._tick]
        if not radio.has_sent and samples.any():
            radio.has_sent = True
            if self._opener not in self._radios:
                self._opener = name
                if self._make_return_path:
                    radio.reception.path = self._make_return_path(radio.sign)
        starts = [start - first for start in request.starts if 0 <= start - first < self._tick]
        return Emission(samples, starts)

    def _gather(self) -> None:
        """Wait for a request from every radio, and forget those that send none."""
        began = time.monotonic()
        while (
            left := began + (_REQUEST_TIMEOUT_S if self._radios else 0.2) - time.monotonic()
        ) > 0:
            ready = self._radios and all(radio.request for radio in self._radios.values())
            if self._socket.poll(0 if ready else 1000 * left):
                self._admit(self._socket.recv_multipart())
            elif ready:
                break
        self._radios = {name: radio for name, radio in self._radios.items() if radio.request}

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
            self._radios[name] = _Member(sign, Reception(self._medium, self._make_path(sign), seed))
            self.radios_seen += 1
        radio = self._radios[name]
        radio.envelope, radio.request, radio.heard = parts[:-1], request, []

    def _answer(self, radio: _Member, request: TickRequest, heard: Samples) -> None:
        radio.heard.append(heard)
        span = MAX_TICK_SAMPLES if request.version == 1 else len(request.samples)
        if len(radio.heard) * self._tick >= span:
            answer = request.answer(self._tick, np.concatenate(radio.heard))
            self._socket.send_multipart([*radio.envelope, answer])
            radio.request = None
