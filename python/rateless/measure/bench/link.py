"""What users of a link wait for, in the air's own time: files, floods, lone PDUs and fades."""

import math
import statistics
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channel.impairments import Impairments
from ...channel.reception import Medium
from ...codec.code import Code
from ...link.config import LinkConfig
from ...link.events import Dropped
from ...support.defaults import DEFAULT_PROFILE
from ...support.table import Column, Table
from ._air import capacity, impaired
from ._stations import SimulatedAir

SLOW = True

_SNR_DB = 10
CHUNK_BYTES = 16_000


def two_stations(
    snr_db: float = _SNR_DB, medium: Medium | None = None, seed: int = 0, **settings: Any
) -> SimulatedAir:
    medium = medium or Medium(1e6)
    paths = [impaired(Impairments(snr_db, 0.01 * sign), 2 * seed + (sign > 0)) for sign in (-1, 1)]
    settings.setdefault("code", Code.from_profile(DEFAULT_PROFILE))
    turns = medium.half_duplex is not None
    return SimulatedAir(LinkConfig(take_turns=turns, **settings), medium, paths, seed)


def set_snr_db(air: SimulatedAir, snr_db: float) -> None:
    """Between the two stations."""
    for end, sign in zip(air.ends, (-1, 1), strict=True):
        end.reception.path = impaired(Impairments(snr_db, 0.01 * sign), sign + 1)


def move(air: SimulatedAir, size: int, pdu_bytes: int = CHUNK_BYTES) -> float:
    """Send PDUs, and return the seconds from the first sample until the sender knows it is done."""
    near, far = air.ends
    data = np.random.default_rng(0).bytes(size)
    pdus = [data[start : start + pdu_bytes] for start in range(0, size, pdu_bytes)]
    for pdu in pdus:
        near.send(pdu)
    air.run(lambda: not near.state.has_unsent, 600)
    if [pdu for _, pdu in far.received[-len(pdus) :]] != pdus:
        raise RuntimeError("the PDUs did not arrive")
    return near.state.air_seconds


def _files(quick: bool) -> Table:
    table = Table(
        f"A file at {_SNR_DB} dB and 1 MS/s, from cold",
        [
            Column("case", "case"),
            Column("payload_bytes", "bytes"),
            Column("air_seconds", "air s", ".2f"),
            Column("air_time_efficiency", "air-time efficiency", ".1%"),
            Column("goodput", "goodput", ".1%"),
            Column("return_share", "return ÷ forward", ".3f"),
        ],
    )
    size = 300_000 if quick else 2_000_000
    cases = [
        ("no delay", Medium(1e6), CHUNK_BYTES),
        ("round trip 0.5 s", Medium(1e6, delay=0.25), CHUNK_BYTES),
        ("one frequency, 5 ms", Medium(1e6, half_duplex=0.005, self_hearing_db=30), CHUNK_BYTES),
        ("one frequency, 150 ms", Medium(1e6, half_duplex=0.15, self_hearing_db=30), CHUNK_BYTES),
        *((f"flood of {count}-byte PDUs", Medium(1e6), count) for count in (50, 200, 1500)),
    ]
    possible = capacity(Impairments(_SNR_DB))
    for name, medium, pdu_bytes in cases:
        air = two_stations(medium=medium)
        count = size if pdu_bytes == CHUNK_BYTES else size // 4
        seconds = move(air, count, pdu_bytes)
        forward, back = (end.state.samples_sent for end in air.ends)
        table.add(
            case=name,
            payload_bytes=count,
            air_seconds=seconds,
            air_time_efficiency=8 * count / (possible * medium.sample_rate * seconds),
            goodput=8 * count / (possible * forward),
            return_share=back / forward,
        )
    return table


def lone_pdus(snr_db: float, count: int, size: int = 50) -> dict[str, float]:
    """After ten that teach the link its channel."""
    air, rng = two_stations(snr_db), np.random.default_rng(0)
    near, far = air.ends

    def spent() -> NDArray[np.int64]:
        return np.array([near.state.bursts_sent, near.state.samples_sent, far.state.samples_sent])

    costs = []
    for _ in range(10 + count):
        before = spent()
        near.send(rng.bytes(size))
        air.run(lambda: not near.state.has_unsent)
        air.run(lambda: False, 0.01)
        costs.append(spent() - before)
    bursts, forward, back = np.array(costs[10:]).T
    return {"first_burst": np.mean(bursts == 1), "forward": forward.mean(), "back": back.mean()}


def _lone(quick: bool) -> Table:
    table = Table(
        "Lone 50-byte PDUs",
        [
            Column("snr_db", "SNR dB"),
            Column("first_burst", "in the first burst", ".1%"),
            Column("forward", "samples forward", ".0f"),
            Column("back", "back", ".0f"),
        ],
    )
    for snr_db in 0, 10:
        table.add(snr_db=snr_db, **lone_pdus(snr_db, 30 if quick else 300))
    return table


def live_stream(fade_seconds: float, deadline: float | None) -> dict[str, float]:
    """300 kbit/s at 500 kS/s, through a fade from 10 dB to -3 dB."""
    air = two_stations(medium=Medium(5e5), deadline=deadline)
    near, far = air.ends
    clear, fade = far.reception.path, impaired(Impairments(-3, 0.01), 5)
    start, interval = 1.0, 1000 * 8 / 300e3
    end, sent = start + fade_seconds, 0
    while air.now < end + 3:
        far.reception.path = fade if start <= air.now < end else clear
        while sent * interval <= air.now:
            near.send(np.full(125, air.now).tobytes())
            sent += 1
        air.step()
    delays = [(time, time - float(np.frombuffer(pdu)[0])) for time, pdu in far.received]
    return {
        "worst_s": max(delay for _, delay in delays),
        "worst_after_s": max(delay for time, delay in delays if time > end + 1),
        "median_s": statistics.median(delay for _, delay in delays),
        "dropped": near.count(Dropped) / sent,
    }


def _live(quick: bool) -> Table:
    seconds = 2 if quick else 14
    table = Table(
        f"300 kbit/s at 500 kS/s, with {seconds} s at -3 dB: delay",
        [
            Column("deadline", "deadline"),
            Column("median_s", "median s", ".2f"),
            Column("worst_s", "worst", ".2f"),
            Column("worst_after_s", "from 1 s after the fade", ".2f"),
            Column("dropped", "dropped", ".0%"),
        ],
    )
    for deadline in None, 0.5:
        table.add(deadline=str(deadline), **live_stream(seconds, deadline))
    return table


def overload(excess: float, half_duplex: float | None, seconds: float = 6.0) -> float:
    """A stream with a deadline of 1 s meets a fade from 20 to 2 dB, and is then `excess` times too
    fast. This is the share of capacity that arrives, from 2 s after the start of the fade."""
    air = two_stations(20, Medium(5e5, half_duplex=half_duplex), deadline=1.0)
    (near, far), pdu = air.ends, bytes(1316)
    pdus_a_second = capacity(Impairments(2)) * 5e5 / 8 / len(pdu)
    fade_at, count_from, sent = 1.0, 3.0, 0
    for until in fade_at, count_from + seconds:
        while air.now < until:
            while sent <= excess * pdus_a_second * air.now:
                near.send(pdu)
                sent += 1
            air.step()
        set_snr_db(air, 2)
    return sum(time > count_from for time, _ in far.received) / (seconds * pdus_a_second)


def _overloads(quick: bool) -> Table:
    table = Table(
        "Too much offered at 500 kS/s and 2 dB, with a deadline of 1 s: share of capacity",
        [
            Column("excess", "times too much"),
            Column("two_frequencies", "two frequencies", ".0%"),
            Column("one_frequency", "one", ".0%"),
        ],
    )
    for excess in (2,) if quick else (1.2, 2, 4, 10):
        two, one = (
            overload(excess, turnaround, 2 if quick else 10) for turnaround in (None, 0.005)
        )
        table.add(excess=excess, two_frequencies=two, one_frequency=one)
    return table


def cross(seed: int, size: int, medium: Medium) -> float:
    """The seconds until a file has gone each way, if both ends begin at the same instant."""
    air = two_stations(medium=medium, seed=seed)
    files = [np.random.default_rng(side).bytes(size) for side in (0, 1)]
    air.run(lambda: False, 0.5)  # both have listened, and heard nothing
    began = air.now
    for end, file in zip(air.ends, files, strict=True):
        end.send(file)
    air.run(lambda: all(end.is_idle for end in air.ends), 60)
    arrived = [[pdu for _, pdu in end.received] for end in air.ends[::-1]]
    return air.now - began if arrived == [[file] for file in files] else math.inf


def _starts(quick: bool) -> Table:
    table = Table(
        "One frequency: 30 kB each way after a simultaneous start, turnaround 5 ms",
        [
            Column("burst_loss", "bursts lost", ".0%"),
            Column("starts", "starts"),
            Column("crossed", "crossed"),
            Column("median_s", "median s", ".2f"),
            Column("worst_s", "worst", ".2f"),
        ],
    )
    for loss in 0.0, 0.2:
        medium = Medium(1e6, half_duplex=0.005, burst_loss=loss, self_hearing_db=30)
        times = [cross(seed, 30_000, medium) for seed in range(3 if quick else 50)]
        finite = list(filter(math.isfinite, times))
        spread = {"median_s": statistics.median(finite), "worst_s": max(finite)} if finite else {}
        table.add(burst_loss=loss, starts=len(times), crossed=len(finite), **spread)
    return table


def run(quick: bool) -> list[Table]:
    return [_files(quick), _lone(quick), _live(quick), _overloads(quick), _starts(quick)]
