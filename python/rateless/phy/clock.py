"""A station's time."""

import time


class SampleClock:
    """Follows the samples heard, and the wall clock once none has come for `gap_s` seconds.

    A radio's samples come in real time, so its `gap_s` is 0. A simulated air may be slower than
    that, and then only a long gap is a fault that time-outs must notice. It is not thread-safe.
    """

    def __init__(self, sample_rate: float, gap_s: float = 0.0) -> None:
        self._sample_rate, self._gap_s = sample_rate, gap_s
        self._samples = 0
        self._now = self._lead = 0.0  # the lead is what the gaps have added to the samples' time
        self._counted_until = time.monotonic() + gap_s

    def restart(self) -> None:
        """Time during which the flowgraph was stopped is no gap."""
        self._counted_until = time.monotonic() + self._gap_s

    def advance(self, samples: int) -> None:
        self._samples += samples
        if self._gap_s:
            self._now = max(self._now, self._lead + self._samples / self._sample_rate)
            self.restart()

    def now(self) -> float:
        if (gap := time.monotonic() - self._counted_until) > 0:
            self._counted_until += gap
            self._now += gap
            self._lead += gap
        self._now = max(self._now, self._samples / self._sample_rate)
        return self._now
