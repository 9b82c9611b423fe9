"""A radio whose antenna is a connection to `rateless air`."""

import contextlib
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import zmq

from ..support.signals import Samples
from .air_protocol import MAX_ANSWER_BYTES, REAL_TIME, SILENCE, TickRequest, unpack_answer
from .rate_change import Narrower, Widener
from .settings import RadioError, RadioSettings, Tuning
from .streams import Bursts


class Pace(NamedTuple):
    """How the air keeps in step with a station."""

    #: Gives the samples that the station has digested, and those that it has made.
    progress: Callable[[], tuple[int, int]]
    #: Tells it that this air does not wait.
    leave_step: Callable[[], None] = lambda: None


_POLL_SECONDS = 0.1
_PACE_SECONDS = 0.0005
# Longer than the air waits for a stalled radio.
_RETRY_SECONDS = 5.0


def _gain(tuning: Tuning | None) -> np.float32:
    return np.float32(10 ** (((tuning and tuning.gain_db) or 0.0) / 20))


class AirClient:
    """Exchanges ticks with the air from its own thread, which waits rather than cut a burst."""

    def __init__(self, address: str, settings: RadioSettings) -> None:
        self.pace: Pace | None = None
        self._address = address
        tx, rx = settings.tx, settings.rx
        self._tx_freq, self._rx_freq = ((way and way.frequency) or 0.0 for way in (tx, rx))
        self._tx_gain, self._rx_gain = _gain(tx), _gain(rx)
        device_rate = settings.device_rate or settings.sample_rate
        self._widen = Widener(settings.sample_rate, device_rate, 0.0)
        self._narrow = Narrower(device_rate, settings.sample_rate, 0.0)
        self._listens = bool(rx)
        self._absent = True  # whether nothing listens at the address
        self._tick = 0  # samples, once the air has said
        self._unsent = SILENCE
        self._starts: deque[int] = deque()  # of bursts, counted like `_queued`
        self._queued = self._burst_end = self._aired = 0  # at the air's rate
        self._written = self._delivered = self._newest = 0  # at the link's rate
        self._changed = threading.Condition()
        self._heard: queue.Queue[Samples] = queue.Queue(maxsize=2)
        self._closing = threading.Event()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.REQ)
        self._socket.req_relaxed = self._socket.req_correlate = self._socket.immediate = 1
        self._socket.maxmsgsize = MAX_ANSWER_BYTES
        try:
            self._socket.connect(address)
        except zmq.ZMQError as error:
            self._context.destroy(linger=0)
            raise RadioError(f"zmq:{address}: {zmq.strerror(error.errno)}") from None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def write(self, samples: Samples, bursts: Bursts) -> bool:
        with self._changed:
            if not self._changed.wait_for(lambda: len(self._unsent) <= self._tick, _POLL_SECONDS):
                return False
            self._written += len(samples)
            samples, bursts = self._widen(samples * self._tx_gain, bursts)
            self._unsent = np.concatenate([self._unsent, samples])
            for index, length in bursts:
                self._starts.append(self._queued + index)
                self._burst_end = self._queued + index + length
            self._queued += len(samples)
            self._changed.notify_all()
        return True

    def read(self) -> Iterator[Samples]:
        """Yield what is heard, and an empty array now and then while the air is stalled."""
        while True:
            try:
                yield self._heard.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                yield SILENCE

    def finish(self) -> None:
        """Return once the air has had every sample that was written."""
        if not self._drain():
            raise RadioError(f"zmq:{self._address} does not answer: is `rateless air` running?")

    def close(self) -> None:
        """Send what is queued, unless that is much or the air has stalled, and leave."""
        if not self._absent:
            self._drain(until=time.monotonic() + _RETRY_SECONDS)
        self._listens, self.pace = False, None
        self._closing.set()
        self._thread.join()
        with contextlib.suppress(zmq.Again):
            self._socket.send(TickRequest(SILENCE, leaving=True).pack(), zmq.DONTWAIT)
        self._context.destroy(linger=200)

    def _drain(self, until: float = np.inf) -> bool:
        self._listens, self.pace = False, None
        with self._changed:
            self._burst_end = 0
            while (aired := self._aired) < self._queued and time.monotonic() < until:
                if not self._changed.wait_for(lambda: self._aired > aired, _RETRY_SECONDS):
                    return False
        return True

    def _run(self) -> None:
        while not self._closing.is_set():
            self._absent = not self._socket.poll(1000 * _POLL_SECONDS, zmq.POLLOUT)
            if not self._absent:
                self._deliver(self._exchange(self._next_request()))

    def _may_tick(self, waited: float) -> bool:
        full = len(self._unsent) >= self._tick
        if self._queued < self._burst_end and not full:
            return False
        if not (pace := self.pace):
            return True
        digested, made = pace.progress()
        behind = self._listens and digested < self._delivered - self._newest
        # A station whose output is blocked digests nothing until a tick makes room.
        return (
            (not behind or waited > _POLL_SECONDS) if full else not (behind or made > self._written)
        )

    def _next_request(self) -> TickRequest:
        began = time.monotonic()
        with self._changed:
            while not (self._closing.is_set() or self._may_tick(time.monotonic() - began)):
                self._changed.wait(_PACE_SECONDS)
            first = self._queued - len(self._unsent)
            samples, self._unsent = self._unsent[: self._tick], self._unsent[self._tick :]
            starts = []
            while self._starts and self._starts[0] < first + len(samples):
                starts.append(self._starts.popleft() - first)
            self._changed.notify_all()
        return TickRequest(samples, starts, self._tx_freq, self._rx_freq)

    def _exchange(self, request: TickRequest) -> Samples:
        with contextlib.suppress(zmq.Again):
            self._socket.send(request.pack(), zmq.DONTWAIT)
            for _ in range(int(_RETRY_SECONDS / _POLL_SECONDS)):
                if self._socket.poll(1000 * _POLL_SECONDS):
                    answer, *notes = self._socket.recv_multipart(zmq.DONTWAIT)
                    tick, heard = unpack_answer(answer)
                    if REAL_TIME in notes and (pace := self.pace):
                        self.pace = None
                        pace.leave_step()
                    with self._changed:
                        self._tick, self._aired = tick, self._queued - len(self._unsent)
                        self._changed.notify_all()
                    return heard
                if self._closing.is_set():
                    break
        return SILENCE

    def _deliver(self, heard: Samples) -> None:
        heard = self._narrow(heard) * self._rx_gain
        self._newest = len(heard)
        self._delivered += len(heard)
        while self._listens:
            with contextlib.suppress(queue.Full):
                self._heard.put(heard, timeout=_POLL_SECONDS)
                return
