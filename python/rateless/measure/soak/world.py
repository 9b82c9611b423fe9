"""Drawing a medium and its stations, and the things that can be done to them."""

import dataclasses
import math
from typing import Any

from ...codec.code import Code
from ...link.config import LinkConfig
from ...support.defaults import DEFAULT_PROFILE
from . import model
from .air import ModelAir
from .checks import LEAST_PDU_BYTES
from .node import ModelNode

DEAD_DB = -100.0


def log_uniform(air: ModelAir, low: float, high: float) -> float:
    return math.exp(air.rng.uniform(math.log(low), math.log(high)))


class World:
    """Two stations, `near` and `far`, that hear each other at `snr_db`. `settings` are for both."""

    def __init__(
        self,
        air: ModelAir,
        sample_rate: float,
        snr_db: float,
        round_trip: float = 0.0,
        turnaround: float | None = None,
        **settings: Any,
    ) -> None:
        air.sample_rate, air.delay, air.turnaround = sample_rate, round_trip / 2, turnaround
        self.air = air
        settings.setdefault("code", Code.from_profile(DEFAULT_PROFILE))
        self.config = LinkConfig(
            sample_rate=sample_rate, take_turns=turnaround is not None, **settings
        )
        medium = "two frequencies" if turnaround is None else f"a turnaround of {turnaround:.3g} s"
        air.trace.describe_world(
            f"{sample_rate:.4g} S/s, {snr_db:.1f} dB, round trip {round_trip:.3g} s, {medium}; "
            + ", ".join(f"{key}={getattr(value, 'name', value)}" for key, value in settings.items())
        )
        #: The unit of the limits on time: a round trip, with a full burst each way.
        self.exchange_s = round_trip + 2 * (turnaround or 0.0) + 2 * self.config.burst_s
        self.near, self.far = self.add("A", 0, snr_db), self.add("B", 1, snr_db)

    def add(self, name: str, side: int, snr_db: float, **settings: Any) -> ModelNode:
        self.air.trace.add(self.air.now, name, "is switched on")
        return ModelNode(self.air, name, side, dataclasses.replace(self.config, **settings), snr_db)

    def set_snr_db(self, snr_db: float, back_db: float | None = None) -> None:
        """Between `near` and `far`."""
        air, back_db = self.air, snr_db if back_db is None else back_db
        air.trace.add(air.now, "", "the SNRs are", f"{snr_db:.1f} and {back_db:.1f} dB")
        air.paths[self.near, self.far].set_snr_db(air.now, snr_db)
        air.paths[self.far, self.near].set_snr_db(air.now, back_db)

    def hide(self, one: ModelNode, other: ModelNode) -> None:
        self.air.paths.pop((one, other), None)
        self.air.paths.pop((other, one), None)

    def bytes_a_second(self, snr_db: float) -> float:
        """The capacity."""
        return model.capacity(snr_db) * self.air.sample_rate / 8

    def flood(self, node: ModelNode, size: float, pdu_bytes: int) -> None:
        node.offer(pdu_bytes, math.ceil(size / pdu_bytes))

    def stream(
        self, node: ModelNode, bytes_a_second: float, pdu_bytes: int, seconds: float
    ) -> None:
        """Offer PDUs at a steady rate from now on, in a few clumps for each burst."""
        air, start = self.air, self.air.now
        pdu_bytes = max(pdu_bytes, LEAST_PDU_BYTES)
        count = math.ceil(bytes_a_second * self.config.burst_s / 4 / pdu_bytes)
        interval = count * pdu_bytes / bytes_a_second

        def offer() -> None:
            node.offer(pdu_bytes, count)
            if air.now + interval < start + seconds:
                air.at(air.now + interval, offer)

        offer()

    def measure(self, node: ModelNode, seconds: float) -> float:
        """The bytes a second that come out of `node` from now on."""
        before = node.bytes_received
        self.air.run(seconds)
        return (node.bytes_received - before) / seconds

    def wait_for_pdu(self, node: ModelNode, seconds: float) -> float:
        """How long the next PDU takes to come out of `node`; infinite if longer than that."""
        start = self.air.now
        has_come = self.air.run(seconds, lambda: node.received_at > start)
        return self.air.now - start if has_come else math.inf
