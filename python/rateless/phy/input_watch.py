"""Whether samples pile up in a radio's driver, which loses them when its buffer is full."""

import math
import threading
import time

# An eighth of what a usual driver holds.
_LATE_SAMPLES = 1 << 17
# Samples that are lost, and a clock that is slow, look like lateness for up to twice this long.
_MEMORY_S = 0.25
_LONGEST_WAIT_S = 0.02


class InputWatch:
    """Decoding can wait and samples cannot, so decoders give way while the input is late.

    That slows them, and the link then asks for less. Only one thread may call `note_heard`.
    """

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._is_on_time = threading.Event()
        self.restart()

    def restart(self) -> None:
        self._samples, self._renewed_at = 0, -math.inf
        self._least_delays = [math.inf, math.inf]  # in the last period, and in this one
        self._is_on_time.set()

    def note_heard(self, samples: int) -> None:
        now = time.monotonic()
        self._samples += samples
        delay = now * self._sample_rate - self._samples
        if now > self._renewed_at + _MEMORY_S:
            self._renewed_at, self._least_delays = now, [self._least_delays[1], delay]
        self._least_delays[1] = min(self._least_delays[1], delay)
        if delay > min(self._least_delays) + _LATE_SAMPLES:
            self._is_on_time.clear()
        elif not self._is_on_time.is_set():
            self._is_on_time.set()

    def give_way(self) -> None:
        samples = self._samples
        if not self._is_on_time.wait(_LONGEST_WAIT_S) and self._samples == samples:
            self._is_on_time.set()  # the input has stopped, so waiting gains it nothing
