"""The most memory that a receiving station can be made to hold."""

import resource

import numpy as np

from ...channel.noise import noise
from ...codec.code import Code
from ...link.packet import MAX_WINDOW, Header, Packet, Run, gather
from ...support.table import Column, Table
from .link import two_stations

SLOW = True

_STATION = 7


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
    receiver = two_stations().ends[1].station.receiver
    takers = {
        "from its peer": lambda runs: receiver.take(_STATION, runs),
        "and from a broadcast": receiver.take_one_way,
    }
    table.add(after="nothing", megabytes=_peak_megabytes())
    for name, take in takers.items():
        for first in range(0, 40 if quick else 280, 40):
            for message in range(4 if quick else MAX_WINDOW):
                take(_hopeless_run(code, message, range(first, first + 40), rng))
        table.add(after=name, megabytes=_peak_megabytes())
    return [table]
