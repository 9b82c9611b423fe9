"""A simulated channel: noise, block fading and loss one way, and late or lost feedback back."""

import math
from collections import deque
from typing import Generic, TypeVar

import numpy as np

from ..arguments import real_number
from .packet import Symbols

FADINGS = ("awgn", "rayleigh")

_Message = TypeVar("_Message")


def noise(rng: np.random.Generator, count: int, variance: float) -> Symbols:
    samples = rng.standard_normal(2 * count, dtype=np.float32)
    samples *= math.sqrt(variance / 2)
    return samples.view(np.complex64)


class BlockChannel:
    """Draws a gain or a loss for each packet, and keeps count of what could have been carried."""

    def __init__(self, snr_db: float, fading: str, loss: float, rng: np.random.Generator) -> None:
        if fading not in FADINGS:
            raise ValueError(f"fading must be one of {', '.join(FADINGS)}, not {fading!r}")
        self.set_snr_db(snr_db)
        self.set_loss(loss)
        self._fading = fading
        self._rng = rng
        self.gain: complex = 1.0
        self.noise_var = 0.0
        self.lost = False
        self.capacity_bits = 0.0

    def set_snr_db(self, snr_db: float) -> None:
        self._snr_db = real_number("snr_db", snr_db, -100.0, 100.0)

    def set_loss(self, loss: float) -> None:
        self._loss = real_number("loss", loss, 0.0, 1.0)

    def start_packet(self) -> None:
        self.lost = self._rng.random() < self._loss
        self.noise_var = 10 ** (-self._snr_db / 10)
        if self._fading == "rayleigh":
            self.gain = complex(noise(self._rng, 1, 1.0)[0])

    def apply(self, symbols: Symbols) -> Symbols:
        self.capacity_bits += len(symbols) * math.log2(1 + abs(self.gain) ** 2 / self.noise_var)
        received = noise(self._rng, len(symbols), self.noise_var)
        received += symbols * np.complex64(self.gain)
        return received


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
