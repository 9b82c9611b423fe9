"""Full-size transfers between processes, over the simulated air and through simulated drivers."""

import os
import sys
from collections.abc import Sequence

import numpy as np

from ...channel.impairments import THREE_PATHS, Impairments
from ..processes import drivers
from ..processes.drivers import HACKRF, NARROW, RTLSDR, UNNAMED
from ..processes.process import expect
from ..processes.rig import FORWARD, PYTHON_FOLDER, RETURN, ZMQ, Arguments, ProcessRig
from ..processes.tunnel import ping_and_copy
from . import Column, Table
from ._air import capacity
from ._cases import CaseTable, Figures, case, row_names, run_cases

SLOW = True

_SIZE = 2_000_000
_SNR_DB = 15
_NEGATIVE = "--carrier-offset", -0.05, "--clock-offset", -50, "--level", -60
_SHARED = "--freq", "915M"
_PATIENT = "--timeout", 120  # on a busy computer the air runs slower than the clock
# Without any noise, a tone may pass for a neighbour, and DC may go unnoticed.
_TONE = "a tone or a narrow signal"
_HINTS = {"noise": ["nothing"], "tone": [_TONE, "a strong neighbour"], "dc": [_TONE, "nothing"]}


def _move(
    rig: ProcessRig, size: int = _SIZE, sending: Arguments = ZMQ, receiving: Arguments = ZMQ
) -> Figures:
    sent, _ = rig.transfer(size, (*sending, *_PATIENT), (*receiving, *_PATIENT))
    rate = 8 * size / sent["samples_sent"]
    share = rate / capacity(Impairments(_SNR_DB, taps=THREE_PATHS))
    return {"bytes": size, "bits_per_sample": rate, "efficiency": share}


def _through_air(rig: ProcessRig, *faults: object) -> Figures:
    rig.air("--snr", _SNR_DB, "--harsh", *faults)
    return _move(rig)


def _through_soapy(rig: ProcessRig, *faults: object) -> Figures:
    radio = drivers.soapy(overflow_every=200)
    rig.air("--snr", _SNR_DB, "--harsh", *faults)
    return _move(rig, sending=(*radio, *FORWARD), receiving=(*radio, *RETURN))


def _through_stock(rig: ProcessRig, model: str) -> Figures:
    program = sys.executable, "-m", "gnuradio.rateless.measure.processes.stock_air"
    path = os.pathsep.join(filter(None, [str(PYTHON_FOLDER), os.environ.get("PYTHONPATH")]))
    rig.spawn(*program, model, _SNR_DB, env={"PYTHONPATH": path}).wait_for("on the air")
    return _move(rig)


def _beside_another_link(rig: ProcessRig) -> Figures:
    rig.air("--snr", _SNR_DB, "--harsh")
    theirs = rig.make_file(_SIZE // 10, "theirs")
    other = *ZMQ, "--link-id", 1, *_PATIENT
    ends = rig.receive(*other, output="their-copy"), rig.send(*other, file="theirs")
    figures = _move(rig, size=_SIZE // 10)
    statuses = [end.process.wait() for end in ends]
    if statuses[0] != 1:
        rig.expect_copy(theirs, "their-copy")
    return figures | {"other_link_statuses": statuses}


def _deaf_for(turnaround: float) -> Arguments:
    return "--half-duplex", turnaround, "--self-hearing", 30


def _taking_turns(rig: ProcessRig, turnaround: float) -> Figures:
    """Against two frequencies, through the same air."""
    rig.air("--snr", 10)
    apart, _ = rig.transfer(_SIZE, (*ZMQ, *_PATIENT), (*ZMQ, *_PATIENT))
    rig.close()
    rig.air("--snr", 10, *_deaf_for(turnaround))
    shared, _ = rig.transfer(_SIZE, (*ZMQ, *_SHARED, *_PATIENT), (*ZMQ, *_SHARED, *_PATIENT))
    one, two = shared["air_seconds"], apart["air_seconds"]
    return {"bytes": _SIZE, "air_seconds": one, "two_frequency_seconds": two, "share": two / one}


def _both_ways(rig: ProcessRig, size: int, runs: int, *trouble: object) -> Figures:
    files, seconds = {name: rig.make_file(size, name) for name in ("east", "west")}, []
    for seed in range(runs):
        rig.air("--snr", 10, *_deaf_for(0.005), *trouble, "--seed", seed)
        ends = [
            rig.send(*ZMQ, *_SHARED, *_PATIENT, "-o", f"to-{name}", file=name) for name in files
        ]
        seconds.append(max(end.result()["air_seconds"] for end in ends))
        rig.expect_copy(files["east"], "to-west")
        rig.expect_copy(files["west"], "to-east")
        rig.close()
    return {"bytes": size, "runs": runs, "air_seconds": max(seconds)}


def _through_tunnel(rig: ProcessRig, air: Arguments, ends: Arguments = ()) -> Figures:
    rig.air("--snr", _SNR_DB, *air)
    ping, seconds = ping_and_copy(rig, _SIZE // 10, *ends)
    return {"ping": ping, "bytes": _SIZE // 10, "seconds": seconds}


def _between_hackrfs(rig: ProcessRig, size: int, *options: object) -> Figures:
    sent, east, west = drivers.two_hackrfs(rig, size, *options)
    cut_off = east["cancelled"] + west["cancelled"]
    return {"bytes": size, "seconds": sent["seconds"], "turns": east["turns"], "cut_off": cut_off}


def _to_dongle(
    rig: ProcessRig, size: int, link_rate: str, sending: Arguments, receiving: Arguments
) -> Figures:
    rate = "--samp-rate", link_rate
    sending = *sending, "--tx-freq", "915M", *rate, "--min-snr", 12
    hackrf = drivers.hackrf_to_rtlsdr(rig, size, sending, (*receiving, "--rx-freq", "915M", *rate))
    return {
        "bytes": size,
        "air_seconds": hackrf["seconds"],
        "zeros": hackrf["zeros"],
        "cut_off": hackrf["cancelled"],
    }


def _through_ring(rig: ProcessRig, size: int) -> Figures:
    sent, radio = drivers.through_a_shallow_ring(rig, size, 1_000_000)
    return {"bytes": size, "seconds": sent["seconds"], "overflows": radio["overflows"]}


def _no_signal(rig: ProcessRig, kind: str) -> Figures:
    """Replay 8-bit samples without a burst, and compare the peak memory at two lengths."""
    rng, figures = np.random.default_rng(0), {}
    tone = 60 * np.exp(2j * np.pi * 0.123 * np.arange(10**6)).view(float)
    steady = {"tone": tone, "dc": np.full_like(tone, 40)}
    for key, millions in ("peak_mb_short", 10), ("peak_mb_long", 100):
        with open(rig.folder / "heard.ci8", "wb") as file:
            for _ in range(millions):
                piece = rng.normal(0, 30, len(tone)) if kind == "noise" else steady[kind]
                file.write(np.rint(piece).clip(-128, 127).astype(np.int8).tobytes())
        receiver = rig.start("receive", "-o", "copy", "--radio", "sigmf:heard.ci8")
        figures[key] = receiver.resource_use().peak_kib >> 10
        log = receiver.ends(1).log
        expect(any(f"no file arrived; {hint} is heard" in log for hint in _HINTS[kind]), log)
    return figures


_BYTES = Column("bytes", "bytes", ",d")
_SECONDS = Column("seconds", "seconds", ".1f")
_AIR_SECONDS = Column("air_seconds", "s of air", ".2f")
_TABLES = [
    CaseTable(
        f"Two frequencies, at {_SNR_DB} dB",
        [
            _BYTES,
            Column("bits_per_sample", "bits a sample", ".3f"),
            Column("efficiency", "of capacity", ".1%"),
            Column("other_link_statuses", "the other link's exit statuses"),
        ],
        {
            "air:harsh": case(_through_air),
            "air:negative": case(_through_air, *_NEGATIVE),
            "soapy:harsh": case(_through_soapy),
            "soapy:negative": case(_through_soapy, *_NEGATIVE),
            "stock:channel_model": case(_through_stock, "channel_model"),
            "stock:dynamic_channel_model": case(_through_stock, "dynamic_channel_model"),
            "trouble:delay": case(_through_air, "--delay", 0.2),
            "trouble:outage": case(_through_air, "--outage", 2, 2, "--drop-rate", 1),
            "trouble:another-link": _beside_another_link,
        },
    ),
    CaseTable(
        "One frequency, at 10 dB; of several runs, the longest",
        [
            _BYTES,
            Column("runs", "runs each way", "d"),
            _AIR_SECONDS,
            Column("two_frequency_seconds", "on two frequencies", ".2f"),
            Column("share", "share", ".1%"),
        ],
        {
            "turns:5ms": case(_taking_turns, 0.005),
            "turns:150ms": case(_taking_turns, 0.15),
            "turns:lost-bursts": case(_both_ways, _SIZE // 4, 1, "--burst-loss", 0.2),
            "turns:starts-together": case(_both_ways, 5000, 50),
        },
    ),
    CaseTable(
        f"Ping and TCP through a tunnel, at {_SNR_DB} dB",
        [Column("ping", "ping"), _BYTES, _SECONDS],
        {
            "tunnel:harsh": case(_through_tunnel, ["--harsh"]),
            "tunnel:turns": case(_through_tunnel, _deaf_for(0.005), _SHARED),
        },
    ),
    CaseTable(
        "Through drivers that keep real time",
        [
            _BYTES,
            _SECONDS,
            _AIR_SECONDS,
            Column("turns", "turns", "d"),
            Column("zeros", "zeros", ".1%"),
            Column("cut_off", "samples cut off", "d"),
            Column("overflows", "overflows", "d"),
        ],
        {
            "drivers:hackrfs-250k": case(_between_hackrfs, _SIZE // 4, *NARROW),
            "drivers:hackrfs-8M": case(_between_hackrfs, _SIZE, *_SHARED, "--device-rate", "8M"),
            "drivers:dongle-named": case(_to_dongle, _SIZE, "1M", HACKRF, RTLSDR),
            "drivers:dongle-unnamed": case(_to_dongle, _SIZE, "1M", UNNAMED, UNNAMED),
            "drivers:dongle-250k": case(
                _to_dongle, _SIZE // 5, "250k", HACKRF, (*RTLSDR, "--device-rate", "2.048M")
            ),
            "drivers:ring": case(_through_ring, 1_500_000),
        },
    ),
    CaseTable(
        "The receiver's peak memory in MB, with no burst to hear",
        [Column("peak_mb_short", "10⁷ samples", "d"), Column("peak_mb_long", "10⁸ samples", "d")],
        {f"no-signal:{kind}": case(_no_signal, kind) for kind in _HINTS},
    ),
]
ROWS = row_names(_TABLES)


def run(quick: bool, rows: Sequence[str] = ()) -> list[Table]:
    return run_cases(_TABLES, rows or (["air:harsh"] if quick else ROWS))
