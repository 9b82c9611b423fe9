"""A world in which anything may happen, and which then becomes good."""

import math
from collections.abc import Callable
from typing import Any

from ...codec.code import Code
from ...link.arq.retry_timer import MAX_ROUND_TRIP_S
from ...link.events import Closed
from ...link.wire.burst import OutgoingBurst
from ...link.wire.control import Control, Role
from ...link.wire.packet import SESSION_PACKETS
from .air import ModelAir
from .checks import LEAST_PDU_BYTES, require
from .node import ModelNode
from .world import DEAD_DB, World, log_uniform

#: Once the channel is good, a PDU arrives within this many seconds and exchanges,
RECOVERY_S, RECOVERY_EXCHANGES = 5.0, 30
#: and a flood then takes no longer than this share of capacity and so many exchanges would.
FLOOD_SHARE, FLOOD_EXCHANGES = 0.55, 12
#: A time-out fires when it is due, or within this many exchanges and turns if that is later.
TIMEOUT_EXCHANGES = 12
_LONGEST_TURN_S = 4.0
_LONGEST_OUTAGE_S, _MOST_OUTAGE_CALLS = 6 * 3600.0, 4000
_PDU_SIZES = LEAST_PDU_BYTES, 50, 200, 1316, 1500, 16_000, 65_535


def chaos(air: ModelAir) -> None:
    story = _Story(air)
    for _ in range(air.rng.randint(6, 14)):
        air.rng.choice(story.traffic)()
        air.rng.choice(story.troubles)()
        air.run(story.some_time())
    story.heal()
    story.check_recovery()
    story.check_rate()
    story.check_closing()


def _draw_world(air: ModelAir, snr_db: float) -> World:
    rng = air.rng
    sample_rate = log_uniform(air, 2e3, 20e6)
    round_trip = rng.choice([0.0, log_uniform(air, 1e-3, 10), log_uniform(air, 1e-3, 10)])
    turnaround = rng.choice([None, log_uniform(air, 1e-3, 0.5)])
    settings: dict[str, Any] = {
        "code": Code.from_profile(rng.choice(["bulk", "bulk", "wide", "packet"])),
        "timeout": rng.choice([math.inf, 60.0, 10.0]),
        "threads": rng.choice([1, 1, 3]),
    }
    if rng.random() < 0.3:
        settings["first_sequence"] = SESSION_PACKETS - rng.randrange(1, 500)
    if rng.random() < 0.25:
        least = round_trip + 2 * (turnaround or 0.0) + 20_000 / sample_rate + 0.03
        settings["deadline"] = least * rng.uniform(10, 40)
    elif rng.random() < 0.15:
        settings["queue_seconds"] = 0.25
    return World(air, sample_rate, snr_db, round_trip, turnaround, **settings)


def _is_call(burst: OutgoingBurst) -> bool:
    return Control.unpack(burst.control).role == Role.CALL


class _Story:
    def __init__(self, air: ModelAir) -> None:
        self._air, self._rng = air, air.rng
        self._snr_db = air.rng.uniform(-8, 40)
        self._world = _draw_world(air, self._snr_db)
        self._visitors: list[ModelNode] = []
        self._has_had_long_outage = False
        self._replayed_call_age = self._last_pdu_at = 0.0
        self.traffic: list[Callable[[], None]] = [self._lone_pdus, self._flood, self._overload]
        self.troubles: list[Callable[[], None]] = [
            *(self._step, self._fade, self._openings, self._outage, self._loss, self._lost_starts),
            *(self._restart, self._visitor, self._replay, self._slow_reader, self._slow_computer),
        ]

    def some_time(self) -> float:
        return log_uniform(self._air, 0.2, 8) * self._world.exchange_s

    # Traffic

    def _either_end(self) -> ModelNode:
        return self._rng.choice([self._world.near, self._world.near, self._world.far])

    def _burst_bytes(self) -> float:
        return self._world.bytes_a_second(self._snr_db) * self._world.config.burst_s

    def _pdu_size(self, total: float) -> int:
        return self._rng.choice([size for size in _PDU_SIZES if size > total / 400] or [65_535])

    def _lone_pdus(self) -> None:
        node = self._either_end()
        for _ in range(self._rng.randint(1, 5)):
            due_at = self._air.now + self.some_time()
            self._last_pdu_at = max(self._last_pdu_at, due_at)
            self._air.at(due_at, lambda: node.offer(self._pdu_size(0)))

    def _flood(self) -> None:
        size = self._rng.uniform(1, 12) * self._burst_bytes()
        self._world.flood(self._either_end(), size, self._pdu_size(size))

    def _overload(self) -> None:
        seconds = self._rng.uniform(1, 5) * self._world.config.burst_s
        rate = self._rng.uniform(1.2, 5) * self._world.bytes_a_second(self._snr_db)
        self._world.stream(self._either_end(), rate, self._pdu_size(rate * seconds), seconds)

    # The channel

    def _step(self) -> None:
        self._snr_db = self._rng.uniform(-8, 40)
        self._world.set_snr_db(self._snr_db, self._rng.choice([None, self._rng.uniform(-8, 40)]))

    def _fade(self) -> None:
        step_s, phase = self._world.config.burst_s * self._rng.uniform(0.1, 1), 0.0
        for _ in range(20):
            phase += self._rng.uniform(0, 0.8)
            self._world.set_snr_db(self._snr_db + 20 * math.log10(abs(math.cos(phase)) + 0.01))
            self._air.run(step_s)
        self._world.set_snr_db(self._snr_db)

    def _openings(self) -> None:
        for _ in range(self._rng.randint(2, 4)):
            self._world.set_snr_db(DEAD_DB)
            self._air.run(self.some_time())
            self._world.set_snr_db(self._snr_db)
            self._air.run(self.some_time() / 4)

    def _outage(self) -> None:
        world, air = self._world, self._air
        longest = min(_LONGEST_OUTAGE_S, _MOST_OUTAGE_CALLS * max(1.0, 12 * world.config.slot_s))
        is_long = not self._has_had_long_outage and self._rng.random() < 0.6
        self._has_had_long_outage |= is_long
        seconds = self._rng.uniform(0.3, 1) * longest if is_long else 10 * self.some_time()
        self._dismiss_visitors()
        world.set_snr_db(DEAD_DB, DEAD_DB if is_long or self._rng.random() < 0.5 else self._snr_db)
        air.run(seconds)
        for node in world.near, world.far:
            node.check_memory()
            self._check_timeout(node)
        world.set_snr_db(self._snr_db)

    def _check_timeout(self, node: ModelNode) -> None:
        if node.uncounted and node.config.timeout < math.inf:
            silent_since = max(node.heard_at, min(node.uncounted.values()))
            turn = 0.0 if self._air.turnaround is None else _LONGEST_TURN_S
            exchange = max(self._world.exchange_s, node.state.round_trip or 0.0) + turn
            most = max(node.config.timeout, TIMEOUT_EXCHANGES * exchange)
            self._air.limit("seconds to a time-out", self._air.now - silent_since, 1.001 * most)

    def _loss(self) -> None:
        for path in self._air.paths.values():
            path.loss = self._rng.choice([0.0, 0.1, 0.4])

    def _lost_starts(self) -> None:
        self._either_end().lost_start = self._rng.randint(200, 1000)

    # The stations

    def _restart(self) -> None:
        world, node = self._world, self._either_end()
        node.stop()
        self._air.run(self._rng.choice([0.0, self.some_time()]))
        successor = world.add(node.name, node.side, self._snr_db)
        world.near, world.far = (
            (successor, world.far) if node is world.near else (world.near, successor)
        )

    def _visitor(self) -> None:
        if len(self._visitors) == 3:
            self._dismiss_visitors()
        world, host = self._world, self._either_end()
        name = "CDE"[len(self._visitors)]
        visitor = world.add(name, 1 - host.side, self._rng.uniform(0, 30))
        self._visitors.append(visitor)
        if self._rng.random() < 0.5:
            world.hide(visitor, world.far if host is world.near else world.near)
        if self._rng.random() < 0.8:
            visitor.offer(self._pdu_size(0), self._rng.randint(1, 3))
        if (
            self._rng.random() < 0.5
        ):  # the usual peer fades out, so that the visitor takes its place
            world.set_snr_db(DEAD_DB)
            self._air.run(3 + self._rng.uniform(4, 20) * world.exchange_s)
            world.set_snr_db(self._snr_db)

    def _dismiss_visitors(self) -> None:
        while self._visitors:
            self._visitors.pop().stop()

    def _replay(self) -> None:
        air, world = self._air, self._world
        tape = [sent for sent in air.tape if sent.source.name in "AB"]
        for sent in air.chance.sample(tape, min(len(tape), 6)):
            # It comes by the path of the station that it was taken from, or of its successor.
            source = world.near if sent.source.name == "A" else world.far
            if air.now - sent.start < MAX_ROUND_TRIP_S and _is_call(sent.burst):
                self._replayed_call_age = max(self._replayed_call_age, air.now - sent.start)
            air.transmit(source, sent.burst, air.now, opens=False)
            air.run(sent.end - sent.start + air.chance.random() * world.config.burst_s)

    def _slow_reader(self) -> None:
        node = self._either_end()
        node.pause(True)
        self._air.run(3 * self.some_time())
        node.pause(False)

    def _slow_computer(self) -> None:
        speed = log_uniform(self._air, 0.1, 3) * self._world.config.symbol_rate
        self._either_end().speed = speed

    # The end

    def heal(self) -> None:
        world = self._world
        self._dismiss_visitors()
        self._snr_db = self._rng.uniform(5, 25)
        world.set_snr_db(self._snr_db)
        for path in self._air.paths.values():
            path.loss = 0.0
        for node in world.near, world.far:
            node.speed, node.lost_start = math.inf, 0
            node.check_memory()

    def check_recovery(self) -> None:
        """A PDU is offered again and again, since a deadline or a time-out may drop one."""
        world, air = self._world, self._air
        # What is under way already goes first, and may be long.
        backlog_s = 2 * 65_535 / (FLOOD_SHARE * world.bytes_a_second(self._snr_db))
        exchange_s = world.exchange_s + air.longest_decoding_s
        # Nothing tells the answer to a replayed call from one that came by so long a path.
        backlog_s += 4 * self._replayed_call_age
        most, start = RECOVERY_S + RECOVERY_EXCHANGES * exchange_s + backlog_s, air.now
        while world.far.received_at <= start and air.now - start <= most:
            world.near.offer(LEAST_PDU_BYTES)
            air.run(world.exchange_s, lambda: world.far.received_at > start)
        air.limit("seconds until data flows again", air.now - start, most)
        drained = air.run(1000 * most, lambda: not (world.near.uncounted or world.far.uncounted))
        require(drained, "some PDUs are never counted")

    def check_rate(self) -> None:
        world, air = self._world, self._air
        if world.config.deadline or world.config.queue_seconds:
            return  # these shed a flood. The scenario `overload` holds them to a rate.
        size = min(20 * self._burst_bytes(), 32 * world.config.code.payload_bytes)
        most = size / (FLOOD_SHARE * world.bytes_a_second(self._snr_db))
        most += FLOOD_EXCHANGES * world.exchange_s
        start, before = air.now, world.far.bytes_received
        world.flood(world.near, size, 1500)
        air.run(2 * most, lambda: world.far.bytes_received - before >= size)
        air.limit("seconds for a flood", air.now - start, most)

    def check_closing(self) -> None:
        world, air = self._world, self._air
        air.run(max(0.0, self._last_pdu_at - air.now))
        ends, start = (world.near, world.far), air.now
        for node in ends:
            node.offer(50)
            node.connection.close()
            node.step()
        most = RECOVERY_S + RECOVERY_EXCHANGES * world.exchange_s
        air.run(2 * most, lambda: all(node.counts[Closed] for node in ends))
        air.limit("seconds to close", air.now - start, most)
        require(not any(node.uncounted for node in ends), "a station closed with PDUs uncounted")
        air.run(most)
        bursts = air.bursts
        air.run(most)
        require(air.bursts == bursts, "an idle link is not silent")
