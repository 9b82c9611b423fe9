"""How long `send` and `tunnel` take between processes. It wants an idle computer."""

import re
import statistics
import sys
import time
from collections.abc import Sequence

from ..processes.process import expect
from ..processes.rig import ZMQ, ProcessRig
from ..processes.tunnel import CLIENT, SERVER, open_tunnel
from . import Column, Table
from ._cases import CaseTable, Figures, case, row_names, run_cases

SLOW = True

_SIZE = 2_000_000


def _file(
    rig: ProcessRig, size: int, round_trip: float = 0.0, snr_db: float = 10, rate: str = "1M"
) -> Figures:
    rig.air("--snr", snr_db, "--delay", round_trip / 2, "--samp-rate", rate)
    radio = *ZMQ, "--samp-rate", rate
    rig.make_file(size)
    receiver = rig.receive(*radio)
    sender = rig.send(*radio)
    written_at = time.monotonic()
    # A receiver that has heard nothing would outlast a failed sender for ever.
    while sender.process.poll() is None or (
        sender.process.returncode == 0 and receiver.process.poll() is None
    ):
        if not (rig.folder / "copy").exists():
            written_at = time.monotonic()
        time.sleep(0.01)
    sent = sender.result()
    expect(sent["sha256"] == receiver.result()["sha256"], "the two ends report different hashes")
    return {
        "bytes": size,
        **{key: sent[key] for key in ("air_seconds", "seconds", "air_time_efficiency")},
        "closing_seconds": time.monotonic() - written_at,
    }


def _tunnel(rig: ProcessRig, round_trip: float, algorithm: str) -> Figures:
    """TCP is timed as `send` is: from cold, and in the air's own time."""
    rig.make_file(_SIZE)
    (_, in_near), (_, in_far) = (open_tunnel(rig, number) for number in (1, 2))
    rig.spawn(*in_far, sys.executable, "-c", SERVER).wait_for("serving")
    path = "--snr", 10, "--delay", round_trip / 2, "--json"
    air, started = rig.air(*path), time.monotonic()
    rig.spawn(*in_near, sys.executable, "-c", CLIENT, algorithm).ends()
    seconds, air_seconds = time.monotonic() - started, air.interrupt().result()["air_seconds"]
    rig.air(*path)
    ping = rig.spawn(*in_near, "ping", "-c", 31, "-i", 0.7, "-w", 100, "10.9.0.2").ends()
    median = statistics.median(map(float, re.findall(r"time=([\d.]+)", ping.output.decode())))
    return {"bytes": _SIZE, "air_seconds": air_seconds, "seconds": seconds, "ping_ms": median}


def _stranger(rig: ProcessRig) -> Figures:
    rig.air("--snr", 10)
    data = rig.make_file(_SIZE // 2)
    rig.make_file(30_000, "theirs")
    receiver, sender = rig.receive(*ZMQ), rig.send(*ZMQ)
    receiver.wait_for("receiving")
    other = rig.send(*ZMQ, file="theirs")
    efficiency = sender.result()["air_time_efficiency"]
    rig.expect_copy(data)
    return {"refusal": other.ends(1).log.splitlines()[-1], "air_time_efficiency": efficiency}


_TIMES = [
    Column("bytes", "bytes", ",d"),
    Column("air_seconds", "s of air", ".2f"),
    Column("seconds", "s by the clock", ".2f"),
]
_EFFICIENCY = Column("air_time_efficiency", "air-time efficiency", ".1%")
_TABLES = [
    CaseTable(
        "A file",
        [*_TIMES, _EFFICIENCY, Column("closing_seconds", "s from written to both gone", ".1f")],
        {
            "file:no-delay": case(_file, _SIZE),
            "file:delay": case(_file, _SIZE, 0.5),
            "file:200-bytes": case(_file, 200, 0.5),
            "file:48k": case(_file, 400_000, snr_db=-2, rate="48k"),
        },
    ),
    CaseTable(
        "TCP and ping through a tunnel",
        [*_TIMES, Column("ping_ms", "median ping, ms", ".0f")],
        {
            f"tunnel:{algorithm}-{path}": case(_tunnel, round_trip, algorithm)
            for path, round_trip in (("no-delay", 0.0), ("delay", 0.5))
            for algorithm in ("cubic", "bbr")
        },
    ),
    CaseTable(
        "A second sender in the middle of a transfer",
        [Column("refusal", "what it says"), _EFFICIENCY],
        {"stranger": _stranger},
    ),
]
ROWS = row_names(_TABLES)


def run(quick: bool, rows: Sequence[str] = ()) -> list[Table]:
    return run_cases(_TABLES, rows or (["file:200-bytes"] if quick else ROWS))
