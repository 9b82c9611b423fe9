"""The way back of a simulated link, on which feedback is late or lost."""

from collections import deque
from typing import Generic, TypeVar

import numpy as np

from ..support.arguments import real_number

_Message = TypeVar("_Message")


class ReturnPath(Generic[_Message]):
    """Loses feedback, and holds the rest back while `delay` more blocks cross the channel.

    Time here is the symbols sent. When the sender pauses, time would pass without them, so
    whatever is held comes through.
    """

    _MAX_HELD = 4096

    def __init__(self, delay: float, loss: float, rng: np.random.Generator) -> None:
        self._delay = real_number("ack_delay", delay, 0.0, 1e6)
        self.set_loss(loss)
        self._rng = rng
        self._held: deque[tuple[float, _Message]] = deque()
        self._clock = 0
        self._paused = True
        self.block_symbols = 0

    def set_loss(self, loss: float) -> None:
        self._loss = real_number("ack_loss", loss, 0.0, 1.0)

    def put(self, message: _Message) -> None:
        if self._rng.random() < self._loss:
            return
        if len(self._held) == self._MAX_HELD:
            self._held.pop()  # the newer one says all that this one did
        self._held.append((self._clock + self._delay * self.block_symbols, message))

    def advance(self, symbols: int, paused: bool) -> None:
        self._clock += symbols
        self._paused = paused

    def arrivals(self) -> list[_Message]:
        due = []
        while self._held and (self._paused or self._held[0][0] <= self._clock):
            due.append(self._held.popleft()[1])
        return due
