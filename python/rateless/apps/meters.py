"""What a station knows about its link, and what the user could do about it."""

import math
import time
from collections.abc import Mapping
from typing import Any

from ..link.wire.control import Service

_RECENT_SECONDS = 3.0
_LEVEL_REPORT_SAMPLES = 1 << 17  # the demodulator's interval
_CLIPPED_TOO_OFTEN = 0.002
_SMOOTHING = 0.2
_REMEDIES = "none", "single_pass", "surplus", "gaps", "behind"
_SENDER_BLOCK_HINT = (
    "the messages heard come from a `sender` or `stream_sender` block, which a command never "
    "acknowledges: send with `rateless send`, or receive with a `receiver` or "
    "`stream_receiver` block"
)


class TrafficCount:
    """The messages that got through in one direction."""

    def __init__(self) -> None:
        self.payload_bytes = self.symbols = 0

    def add(self, payload_bytes: int, symbols: int) -> None:
        self.payload_bytes += payload_bytes
        self.symbols += symbols

    @property
    def bits_per_symbol(self) -> float | None:
        return 8 * self.payload_bytes / self.symbols if self.symbols else None


class Meters:
    """Digests a transceiver's `status` messages. Only numbers are taken from the air."""

    def __init__(self, sample_rate: float, service: Service, *, listening: bool) -> None:
        self.sent, self.received = TrafficCount(), TrafficCount()
        self.samples_sent = self.refusals = 0
        #: Since our first sample, by the air's clock; and the capacity at the peer's SNR.
        self.air_seconds = 0.0
        self.capacity: float | None = None
        #: Of the bursts that this end hears.
        self.snr_db: float | None = None
        self.carrier_offset_hz: float | None = None
        #: Whether the latest message came from a flowgraph's sender, and not from a command.
        self.hears_sender_block = False
        self.first_burst_time = math.inf
        self.last_burst_time = self._started = time.monotonic()
        self._sample_rate, self._service, self._listening = sample_rate, service, listening
        self._remedies = {"this": "none", "peer": "none"}
        self._worst_remedies = dict(self._remedies)
        self._loudest_dbfs = -math.inf  # a recording ends in silence
        self._latest: dict[str, tuple[float, Mapping[str, Any]]] = {}

    def note(self, status: Mapping[str, Any]) -> None:
        now, event = time.monotonic(), status["event"]
        self._latest[event] = now, status
        if event == "level":
            self._loudest_dbfs = max(self._loudest_dbfs, status["level_dbfs"])
        if event == "level" and status["clipped_fraction"] > _CLIPPED_TOO_OFTEN:
            self._latest["clipping"] = now, status
        elif event == "delivered":
            self.sent.add(status["payload_bytes"], status["symbols"])
        elif event == "computer_limit":
            self._remedies[status["end"]] = status["remedy"]
            self._worst_remedies[status["end"]] = max(
                self._worst_remedies[status["end"]], status["remedy"], key=_REMEDIES.index
            )
        elif event == "burst":
            self.first_burst_time, self.last_burst_time = min(self.first_burst_time, now), now
            self.carrier_offset_hz = status["carrier_offset"] * self._sample_rate
            before = status["snr_db"] if self.snr_db is None else self.snr_db
            self.snr_db = before + _SMOOTHING * (status["snr_db"] - before)

    def computer_limits(self, *, final: bool = False) -> dict[str, str]:
        """The remedy at each end whose computer is the limit; if `final`, the strongest so far."""
        remedies = self._worst_remedies if final else self._remedies
        return {end: remedy for end, remedy in remedies.items() if remedy != "none"}

    def air_time_efficiency(self, payload_bytes: int, band: float) -> float | None:
        """Against the capacity of that share of the sample rate, for all of `air_seconds`."""
        possible_bits = (self.capacity or 0) * band * self._sample_rate * self.air_seconds
        return 8 * payload_bytes / possible_bits if possible_bits > 0 else None

    def hint(self, *, final: bool = False) -> str:
        """The likeliest trouble just now or, if `final`, at any time; empty if there is none."""
        if not self._listening:
            return ""
        if self.hears_sender_block:
            return _SENDER_BLOCK_HINT
        span = max(_RECENT_SECONDS, 3 * _LEVEL_REPORT_SAMPLES / self._sample_rate)
        since = self._started if final else time.monotonic() - span
        seen = {event: status for event, (when, status) in self._latest.items() if when >= since}
        if "clipping" in seen:
            share = seen["clipping"]["clipped_fraction"]
            return f"the input clips ({share:.1%} of samples): lower --rx-gain or add attenuation"
        if "new_peer" not in self._latest:
            if "mismatch" in seen:
                return self._describe_mismatch(seen["mismatch"])
            if "other_release" in seen:
                return "a station of another release is heard: use the same one at both ends"
        if "other_duplex" in seen:
            return "only one end takes turns: give --freq at both ends, or at neither"
        if "interference" in seen:
            return self._describe_interference(seen["interference"])
        if "burst" in seen or since < self._started:
            return ""
        if "others" in seen:
            return "two other stations are using this link id: choose another --link-id"
        if "other_link" in seen:
            return f"only link id {int(seen['other_link']['link_id'])} is heard: check --link-id"
        if "other_version" in seen:
            return "the bursts have another format version: use the same release at both ends"
        if "bad_header" in seen:
            return "bursts are heard but cannot be read: check --samp-rate, or raise the gains"
        if "level" in seen:
            level_dbfs = self._loudest_dbfs if final else seen["level"]["level_dbfs"]
            return (
                f"nothing is heard (input level {level_dbfs:.0f} dBFS): "
                "check the frequencies, sample rate, gains and antennas at both ends"
            )
        return "the radio gives few samples or none"

    def describe_silence(self) -> str:
        """Why nothing at all has arrived."""
        if self.snr_db is None:
            return "no file arrived"
        if self.refusals:
            return "no file arrived, as its packets were refused (give the sender's --profile)"
        return f"no file arrived from bursts at {self.snr_db:.1f} dB (if one-way, lower --min-snr)"

    def _describe_mismatch(self, theirs: Mapping[str, Any]) -> str:
        ours = self._service
        if "ip" in (ours.gives, theirs["gives"]):
            return "only one of the two ends runs `rateless tunnel`"
        if ours.takes == theirs["takes"] == "nothing":
            return "the station that is heard is sending too: run `rateless receive` at one end"
        if "stream" in (*ours, theirs["gives"], theirs["takes"]):
            return "only one end has --stream: give it at both ends, or at neither"
        if "nothing" in (ours.takes, theirs["takes"]):
            return "both ends send a file, and only one takes one: give -o at both"
        return "the station that is heard carries something that this release does not know"

    def _describe_interference(self, status: Mapping[str, Any]) -> str:
        where = f"{status['frequency'] * self._sample_rate / 1e3:+,.1f} kHz from our centre"
        return {
            "tone": f"a tone or a narrow signal is heard {where}",
            "neighbour": f"a strong neighbour is heard {where}",
            "impulses": "impulses are heard, as from a motor or a switching supply",
            "mirrored": "the spectrum is mirrored (I and Q are swapped), which does no harm",
        }.get(status["kind"], "")
