"""A simulated air that waits for no radio, as the real one does not."""

import math
import time
from typing import Any

from ..channel.reception import Emission
from .air import REQUEST_TIMEOUT_S, Air, Member
from .air_protocol import REAL_TIME

#: What a radio's driver holds for a program that is late. Anything older is lost.
RING_SAMPLES = 1 << 20
# A transmission starts this late, so that a program that wakes late within it leaves no hole.
_CUSHION_S = 0.03
_CATCH_UP_S = 0.1


class RealTimeAir(Air):
    """A radio that is late for a tick sends silence in it, and hears it later or never."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.lost_samples = 0
        self._catch_up_s = _CATCH_UP_S
        self._ring_ticks = RING_SAMPLES // self._tick

    def _gather(self) -> None:
        """Serve requests until the next tick is due."""
        until = self._next_tick if self._radios else time.monotonic() + 0.2
        most = 4 * (len(self._radios) + 1)  # once it is due, a flood must not hold it up
        while most and self._socket.poll(max(1000 * (until - time.monotonic()), 0)):
            self._admit(self._socket.recv_multipart())
            until = min(until, self._next_tick) if self._radios else until
            most -= time.monotonic() >= until
        stale = time.monotonic() - REQUEST_TIMEOUT_S
        self._radios = {name: each for name, each in self._radios.items() if each.asked_at > stale}

    def _take_request(self, radio: Member, emissions: list[Emission]) -> None:
        for emission in emissions[: self._ring_ticks - len(radio.unsent)]:
            # What follows a full tick goes straight on, unless that has gone out already.
            goes_on = radio.unsent and len(radio.unsent[-1][1].samples) == self._tick
            cushion = 0 if goes_on else math.ceil(_CUSHION_S / self._tick_seconds)
            radio.unsent.append((self._ticks + cushion, emission))
        self._answer(radio)

    def _answer(self, radio: Member, *notes: bytes) -> None:
        while len(radio.heard) > self._ring_ticks:
            self.lost_samples += len(radio.heard.popleft())
        super()._answer(radio, REAL_TIME)
