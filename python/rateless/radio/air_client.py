"""A radio whose antenna is a connection to `rateless air`."""

import contextlib
import queue
import threading
from collections.abc import Iterator

import numpy as np
import zmq

from ..support.signals import Samples
from .air_protocol import SAMPLE, TICK_SAMPLES, TickRequest
from .settings import RadioError

_SILENCE: Samples = np.zeros(0, np.complex64)
_POLL_SECONDS = 0.1
# Longer than the air waits for a stalled radio.
_RETRY_SECONDS = 5.0


class AirClient:
    """Exchanges ticks with the air from its own thread, which waits rather than cut a burst."""

    def __init__(self, address: str, tx_freq: float, rx_freq: float, *, listens: bool) -> None:
        self._absent = True  # whether nothing listens at the address
        self._frequencies = tx_freq, rx_freq
        self._listens = listens
        self._unsent = _SILENCE
        self._burst_left = 0  # samples of the current burst that have yet to be written
        self._changed = threading.Condition()
        self._heard: queue.Queue[Samples] = queue.Queue(maxsize=2)
        self._closing = threading.Event()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.REQ)
        self._socket.req_relaxed = self._socket.req_correlate = self._socket.immediate = 1
        self._socket.maxmsgsize = 2 * TICK_SAMPLES * SAMPLE.itemsize
        try:
            self._socket.connect(address)
        except zmq.ZMQError as error:
            self._context.destroy(linger=0)
            raise RadioError(f"zmq:{address}: {zmq.strerror(error.errno)}") from None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def write(self, samples: Samples, bursts: list[tuple[int, int]]) -> bool:
        """Queue samples, with the (index, length) of each burst that starts among them."""
        with self._changed:
            if not self._changed.wait_for(lambda: len(self._unsent) <= TICK_SAMPLES, _POLL_SECONDS):
                return False
            self._unsent = np.concatenate([self._unsent, samples])
            burst_end = sum(bursts[-1]) if bursts else self._burst_left
            self._burst_left = max(0, burst_end - len(samples))
            self._changed.notify_all()
        return True

    def read(self) -> Iterator[Samples]:
        """Yield what is heard, and an empty array now and then while the air is stalled."""
        while True:
            try:
                yield self._heard.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                yield _SILENCE

    def close(self) -> None:
        """Send what is queued, unless the air has stalled, and leave."""
        self._listens = False
        with self._changed:
            self._burst_left = 0
            self._changed.notify_all()
            if not self._absent:
                self._changed.wait_for(lambda: not len(self._unsent), _RETRY_SECONDS)
        self._closing.set()
        self._thread.join()
        with contextlib.suppress(zmq.Again):
            self._socket.send(TickRequest(_SILENCE, leaving=True).pack(), zmq.DONTWAIT)
        self._context.destroy(linger=200)

    def _run(self) -> None:
        while not self._closing.is_set():
            self._absent = not self._socket.poll(1000 * _POLL_SECONDS, zmq.POLLOUT)
            if not self._absent:
                self._deliver(self._exchange(self._next_tick()))

    def _next_tick(self) -> Samples:
        with self._changed:
            self._changed.wait_for(
                lambda: len(self._unsent) >= TICK_SAMPLES or not self._burst_left
            )
            tick, self._unsent = self._unsent[:TICK_SAMPLES], self._unsent[TICK_SAMPLES:]
            self._changed.notify_all()
        return tick

    def _exchange(self, tick: Samples) -> Samples:
        with contextlib.suppress(zmq.Again):
            self._socket.send(TickRequest(tick, *self._frequencies).pack(), zmq.DONTWAIT)
            for _ in range(int(_RETRY_SECONDS / _POLL_SECONDS)):
                if self._socket.poll(1000 * _POLL_SECONDS):
                    answer = self._socket.recv_multipart(zmq.DONTWAIT)[0]
                    return np.frombuffer(answer, SAMPLE, len(answer) // SAMPLE.itemsize)
                if self._closing.is_set() and not len(tick):
                    break
        return _SILENCE

    def _deliver(self, heard: Samples) -> None:
        while self._listens:
            with contextlib.suppress(queue.Full):
                self._heard.put(heard, timeout=_POLL_SECONDS)
                return
