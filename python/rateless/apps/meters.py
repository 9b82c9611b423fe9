"""What a station knows about its link, and what the user could do about it."""

import math
import time
from collections.abc import Mapping
from typing import Any

_RECENT_SECONDS = 3.0
_LEVEL_REPORT_SAMPLES = 1 << 17  # the demodulator's interval
_CLIPPED_TOO_OFTEN = 0.002
_SMOOTHING = 0.2


class TrafficCount:
    """The messages that got through in one direction."""

    def __init__(self) -> None:
        self.messages = self.payload_bytes = self.symbols = 0

    def add(self, payload_bytes: int, symbols: int) -> None:
        self.messages += payload_bytes > 0
        self.payload_bytes += payload_bytes
        self.symbols += symbols

    @property
    def bits_per_symbol(self) -> float | None:
        return 8 * self.payload_bytes / self.symbols if self.symbols else None


class Meters:
    """Digests the demodulator's `status` messages. Only numbers are taken from them."""

    def __init__(self, sample_rate: float, *, listening: bool) -> None:
        self.sent, self.received = TrafficCount(), TrafficCount()
        #: Of the bursts that this end hears.
        self.snr_db: float | None = None
        self.carrier_offset_hz: float | None = None
        self.first_burst_time = math.inf
        self.last_burst_time = self._started = time.monotonic()
        self._sample_rate, self._listening = sample_rate, listening
        self._latest: dict[str, tuple[float, Mapping[str, Any]]] = {}

    def note(self, status: Mapping[str, Any]) -> None:
        now, event = time.monotonic(), status["event"]
        self._latest[event] = now, status
        if event == "level" and status["clipped_fraction"] > _CLIPPED_TOO_OFTEN:
            self._latest["clipping"] = now, status
        elif event == "burst":
            self.first_burst_time, self.last_burst_time = min(self.first_burst_time, now), now
            self.carrier_offset_hz = status["carrier_offset"] * self._sample_rate
            before = status["snr_db"] if self.snr_db is None else self.snr_db
            self.snr_db = before + _SMOOTHING * (status["snr_db"] - before)

    def hint(self, *, final: bool = False) -> str:
        """The likeliest trouble just now or, if `final`, at any time; empty if there is none."""
        if not self._listening:
            return ""
        span = max(_RECENT_SECONDS, 3 * _LEVEL_REPORT_SAMPLES / self._sample_rate)
        since = self._started if final else time.monotonic() - span
        seen = {event: status for event, (when, status) in self._latest.items() if when >= since}
        if "clipping" in seen:
            share = seen["clipping"]["clipped_fraction"]
            return f"the input clips ({share:.1%} of samples): lower --rx-gain or add attenuation"
        if "burst" in seen or since < self._started:
            return ""
        if "other_link" in seen:
            return f"only link id {int(seen['other_link']['link_id'])} is heard: check --link-id"
        if "other_version" in seen:
            return "the bursts have another format version: use the same release at both ends"
        if "bad_header" in seen:
            return "bursts are heard but cannot be read: check --samp-rate, or raise the gains"
        if "level" in seen:
            return (
                f"nothing is heard (input level {seen['level']['level_dbfs']:.0f} dBFS): "
                "check the frequencies, sample rate, gains and antennas at both ends"
            )
        return "the radio gives few samples or none"
