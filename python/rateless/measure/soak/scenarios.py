"""Worlds that each put one kind of strain on the link, and hold it to a figure."""

import math

from ...link.events import Refusal
from .air import ModelAir
from .bare import bare_sender
from .checks import require
from .world import DEAD_DB, World, log_uniform

OVERLOAD_SHARE, OPENINGS_SHARE, KEY_UP_SHARE = 0.55, 0.35, 0.45
FADE_SETTLES_S, FALL_S = 2.0, 4.0


def _one_or_two_frequencies(air: ModelAir) -> float | None:
    return air.rng.choice([None, air.rng.uniform(0.001, 0.005)])


def overload_share(world: World, good_db: float, faded_db: float, excess: float) -> float:
    """A live stream meets a fade that leaves it `excess` times too fast for the channel.

    This is the share of capacity that arrives, from two seconds after the start of the fade.
    """
    capacity, seconds = world.bytes_a_second(faded_db), 6.0
    world.set_snr_db(good_db)
    world.stream(world.near, excess * capacity, 1316, 2 + FADE_SETTLES_S + seconds)
    world.air.run(2)
    world.set_snr_db(faded_db)
    world.air.run(FADE_SETTLES_S)
    return world.measure(world.far, seconds) / capacity


def overload(air: ModelAir) -> None:
    rate, deadline = log_uniform(air, 4e5, 1.5e6), air.rng.uniform(0.5, 2)
    world = World(air, rate, 20, turnaround=_one_or_two_frequencies(air), deadline=deadline)
    faded_db = air.rng.uniform(0, 12)
    share = overload_share(
        world, air.rng.uniform(faded_db, 25), faded_db, log_uniform(air, 1.2, 10)
    )
    air.limit("capacity over what an overload delivers", 1 / max(share, 1e-9), 1 / OVERLOAD_SHARE)


def fall(air: ModelAir) -> None:
    world = World(air, log_uniform(air, 2.5e5, 4e6), 25, turnaround=_one_or_two_frequencies(air))
    world.flood(world.near, 4e6, 1500)
    air.run(air.rng.uniform(0.5, 0.9))
    world.set_snr_db(air.rng.uniform(0, 3))
    air.run(0.5)
    air.limit("seconds to a PDU after a fall", 0.5 + world.wait_for_pdu(world.far, 30), FALL_S)


def short_openings(air: ModelAir) -> None:
    snr_db, open_s = air.rng.uniform(5, 20), 0.5
    world = World(air, log_uniform(air, 1e6, 2e6), snr_db, turnaround=_one_or_two_frequencies(air))
    world.flood(world.near, 4e6, 1500)
    for _ in range(6):
        air.run(open_s)
        world.set_snr_db(DEAD_DB)
        air.run(air.rng.uniform(1.5, 2.5))
        world.set_snr_db(snr_db)
    share = world.far.bytes_received / (6 * open_s * world.bytes_a_second(snr_db))
    air.limit("capacity over what openings deliver", 1 / max(share, 1e-9), 1 / OPENINGS_SHARE)


def hidden_station(air: ModelAir) -> None:
    world = World(air, log_uniform(air, 5e4, 2e6), 10, turnaround=air.rng.uniform(0.001, 0.01))
    alone_s = 30 * world.config.burst_s
    world.flood(world.near, 0.75 * alone_s * world.bytes_a_second(10), 16_000)
    air.run(60, lambda: world.far.bytes_received)
    air.run(air.rng.uniform(0, 5) * world.config.burst_s)
    stranger = world.add("C", 0, air.rng.uniform(5, 15))
    world.hide(stranger, world.near)
    stranger.offer(32_000)
    air.run(10 * alone_s, lambda: not world.near.uncounted)
    air.limit("seconds beside a hidden station", air.now, 2 * alone_s + 1)
    air.run(10 * alone_s, lambda: stranger.counts[Refusal])
    require(stranger.counts[Refusal] > 0, "the second station is never refused")
    require(not world.near.counts[Refusal], "the first station was refused")


def key_up(air: ModelAir) -> None:
    world = World(air, log_uniform(air, 2e5, 2e6), 15, turnaround=_one_or_two_frequencies(air))
    world.near.lost_start = world.far.lost_start = air.rng.randint(200, 1000)
    size = air.rng.uniform(0.5, 30) * world.config.burst_s * world.bytes_a_second(15)
    world.flood(world.near, size, 20_000)
    most = 3 + size / (KEY_UP_SHARE * world.bytes_a_second(15))
    air.run(2 * most, lambda: not world.near.uncounted)
    air.limit("seconds with starts lost", air.now, most)


def slow_link(air: ModelAir) -> None:
    """The lowest rates and the longest round trips, with the default time-out."""
    rate, round_trip = air.rng.choice(
        [(air.rng.uniform(1e3, 4e3), 0.0), (1e5, air.rng.uniform(5, 12))]
    )
    snr_db = air.rng.uniform(-3, 15)
    world = World(air, rate, snr_db, round_trip, _one_or_two_frequencies(air))
    world.flood(world.near, 48_000, 16_000)
    most = 48_000 / (0.5 * world.bytes_a_second(snr_db)) + 12 * world.exchange_s
    air.run(2 * most, lambda: not world.near.uncounted)
    require(world.far.bytes_received == 48_000, "a slow link loses PDUs")
    air.limit("seconds on a slow link", air.now, most)


def absent_peer(air: ModelAir) -> None:
    """Hours of calling a peer that is off, and then a peer that answers but takes no data."""
    rate, turnaround = log_uniform(air, 2e3, 2e6), _one_or_two_frequencies(air)
    world = World(air, rate, DEAD_DB, turnaround=turnaround, timeout=math.inf)
    world.near.offer(50)
    air.run(air.rng.uniform(1600, 3200) * max(2.0, 24 * world.config.slot_s))
    world.near.check_memory()
    air.limit("share of the air spent calling", air.air_seconds / air.now, 0.05)
    world.set_snr_db(10)
    most = 3 + 8 * world.exchange_s
    air.limit("seconds to find a peer", world.wait_for_pdu(world.far, 2 * most), most)

    world.near.stop()
    near = world.add("A", 0, 10, timeout=20.0)
    air.paths[near, world.far].is_jammed = True
    near.offer(65_535, 8)  # so much that the limit on blocks cannot end it first
    start, most = air.now, 25 + 30 * world.exchange_s
    air.run(2 * most, lambda: not near.uncounted)
    air.limit("seconds to a time-out despite answers", air.now - start, most)


SCENARIOS = (
    overload,
    fall,
    short_openings,
    hidden_station,
    key_up,
    slow_link,
    absent_peer,
    bare_sender,
)
