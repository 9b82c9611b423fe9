"""The most memory that a receiving station can be made to hold, with the most threads."""

import math
import resource

import numpy as np

from ..._link import Packet, Run, gather
from ...channel.noise import noise
from ...codec.code import Code
from ...link.config import LinkConfig
from ...link.wire.burst import SAFE_FORM, IncomingBurst
from ...link.wire.control import Control
from ...link.wire.packet import MAX_WINDOW, Header
from ...phy.clock import SampleClock
from ...phy.decoder_pool import MAX_THREADS, station_threads
from ...phy.station import Station
from ...support.table import Column, Table

SLOW = True

_STATION = 7
_AT_ONCE = 16  # messages, which keep every decoder busy


def _hopeless_run(code: Code, message: int, blocks: range, rng: np.random.Generator) -> list[Run]:
    """Noise that claims to be nearly enough, with gains that differ from symbol to symbol."""
    packets = []
    for block in blocks:
        gains = rng.uniform(0.0, 0.4, code.block_symbols).astype(np.float32)
        header = Header(code.fingerprint, _STATION << 8, block, 0, message, 0, block, 0, 0)
        symbols = noise(rng, code.block_symbols, 1.0) * np.sqrt(gains)
        packets.append(Packet(header, symbols, 0.2, 0.16, gains=gains.tolist()))
    return gather(packets)


def _peak_megabytes() -> int:
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)


def run(quick: bool) -> list[Table]:
    table = Table(
        "Peak memory of this process, while a station hears messages that never decode",
        [Column("after", "after"), Column("megabytes", "MB")],
    )
    code, rng = Code.from_profile("bulk"), np.random.default_rng(0)
    threads = station_threads(MAX_THREADS)
    # One that only listens takes a station's messages unasked, and a broadcast beside them.
    config, clock = LinkConfig(code, listen_only=True, threads=threads), SampleClock(1e6, math.inf)
    station = Station(config, clock, lambda event: None, in_step=True)
    controls = {"from a station": Control(_STATION).pack(), "and from a broadcast": None}
    table.add(after="nothing", megabytes=_peak_megabytes())
    for name, control in controls.items():
        for first in range(0, 40 if quick else 280, 40):
            for oldest in range(0, 4 if quick else MAX_WINDOW, _AT_ONCE):
                messages, blocks = range(oldest, oldest + _AT_ONCE), range(first, first + 40)
                runs = [run for each in messages for run in _hopeless_run(code, each, blocks, rng)]
                station.hear_burst(IncomingBurst(control, runs, 0.0, SAFE_FORM))
        table.add(after=name, megabytes=_peak_megabytes())
    return [table]
