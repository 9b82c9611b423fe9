"""The model that `soak` runs on, beside the real modem and decoder on the same cases."""

import random
import statistics

from ...channel.impairments import Impairments
from ...channel.reception import Medium
from ...support.table import Column, Table
from ..soak.air import ModelAir
from ..soak.world import World
from ._air import capacity
from .link import CHUNK_BYTES, move, two_stations

SLOW = True

_MODEL_RUNS, _REAL_RUNS = 15, 5
#: Each has its SNR in dB, its medium, and the seconds that its file would take at capacity.
CASES = {
    "-5 dB": (-5, Medium(5e5), 8),
    "0 dB": (0, Medium(1e6), 4),
    "10 dB": (10, Medium(1e6), 4),
    "22 dB": (22, Medium(1e6), 2),
    "10 dB, a round trip of 0.5 s": (10, Medium(1e6, delay=0.25), 4),
    "10 dB, one frequency": (10, Medium(1e6, half_duplex=0.005), 4),
    "10 dB, 20% of bursts lost": (10, Medium(1e6, burst_loss=0.2), 4),
}


def _model_seconds(snr_db: float, medium: Medium, size: int, seed: int) -> float:
    air = ModelAir(random.Random(seed))
    world = World(air, medium.sample_rate, snr_db, 2 * medium.delay, medium.half_duplex)
    for path in air.paths.values():
        path.loss = medium.burst_loss
    world.flood(world.near, size, CHUNK_BYTES)
    air.run(600, lambda: not world.near.uncounted)
    return world.near.state.air_seconds


def compare(name: str, share: float = 1.0, real_runs: int = 1) -> dict[str, float]:
    """The median seconds that this share of a case's file takes."""
    snr_db, medium, seconds = CASES[name]
    bits = share * seconds * capacity(Impairments(snr_db)) * medium.sample_rate
    size = CHUNK_BYTES * max(1, round(bits / 8 / CHUNK_BYTES))
    real = statistics.median(
        move(two_stations(snr_db, medium, seed), size) for seed in range(real_runs)
    )
    model = statistics.median(
        _model_seconds(snr_db, medium, size, seed) for seed in range(_MODEL_RUNS)
    )
    return {"payload_bytes": size, "real_s": real, "model_s": model, "ratio": model / real}


def run(quick: bool) -> list[Table]:
    table = Table(
        "The air's seconds for a file, from cold",
        [
            Column("case", "case"),
            Column("payload_bytes", "bytes"),
            Column("real_s", "real", ".2f"),
            Column("model_s", "model", ".2f"),
            Column("ratio", "model ÷ real", ".2f"),
        ],
    )
    for name in CASES:
        table.add(case=name, **(compare(name, 0.1) if quick else compare(name, 1.0, _REAL_RUNS)))
    return [table]
