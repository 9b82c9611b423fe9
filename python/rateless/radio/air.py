"""A simulated medium that radios in other processes share."""

import dataclasses
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import zmq

from ..channel.impairments import ImpairedPath, Impairments
from ..support.signals import Samples
from .air_protocol import MAX_REQUEST_BYTES, SAMPLE, TICK_SAMPLES, TickRequest

MAX_RADIOS = 16
# How long the others wait for a radio that has stalled or was killed.
_PATIENCE_SECONDS = 3.0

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
    path: Callable[[Samples], Samples]
    on_the_way: deque[Samples]  # a tick each
    envelope: list[bytes]
    request: TickRequest | None = None


class Air:
    """Each radio hears the sum of the others through its own path.

    Time moves in ticks, each when every radio has sent its samples and never faster than
    `sample_rate`, so a busy computer slows the air down but loses nothing.
    Times are in seconds of the air's own: `delay` is rounded to whole ticks, `outages` are
    (start, duration) from the first transmission, and `drop_rate` is how many times a second a
    receiver loses part of a tick.
    """

    def __init__(
        self,
        address: str,
        make_path: PathMaker,
        sample_rate: float,
        *,
        delay: float = 0.0,
        outages: Sequence[tuple[float, float]] = (),
        drop_rate: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.seconds = 0.0  # of air time since the first transmission
        self.radios_seen = 0
        self._make_path = make_path
        self._tick_seconds = TICK_SAMPLES / sample_rate
        self._delay_ticks = round(delay / self._tick_seconds)
        self._outages = outages
        self._drop_rate = drop_rate
        self._rng = np.random.default_rng(seed)
        self._radios: dict[bytes, _Member] = {}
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
        blocked = any(0 <= self.seconds - start < length for start, length in self._outages)
        for name, listener in requests.items():
            arriving = np.zeros(TICK_SAMPLES, np.complex64)
            for other, talker in requests.items():
                if other != name and talker.tx_freq == listener.rx_freq and not blocked:
                    arriving[: len(talker.samples)] += talker.samples
            self._answer(self._radios[name], arriving)
        if self.seconds or any(request.samples.any() for request in requests.values()):
            self.seconds += self._tick_seconds

    def _gather(self) -> None:
        """Wait for a request from every radio, and forget those that send none."""
        deadline = time.monotonic() + (_PATIENCE_SECONDS if self._radios else 0.2)
        while (left := deadline - time.monotonic()) > 0:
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
            silence = deque([np.zeros(TICK_SAMPLES, np.complex64)] * self._delay_ticks)
            self._radios[name] = _Member(sign, self._make_path(sign), silence, [])
            self.radios_seen += 1
        self._radios[name].envelope = parts[:-1]
        self._radios[name].request = request

    def _answer(self, radio: _Member, arriving: Samples) -> None:
        radio.on_the_way.append(arriving)
        heard = radio.path(radio.on_the_way.popleft())
        if self._rng.random() < self._drop_rate * self._tick_seconds:
            heard = heard[: self._rng.integers(TICK_SAMPLES)]
        self._socket.send_multipart([*radio.envelope, heard.astype(SAMPLE).tobytes()])
        radio.request = None
