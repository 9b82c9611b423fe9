"""What a one-way file survives, and its memory and time, through the real commands."""

import filecmp
import subprocess
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...blocks.burst_modulator import burst_modulator
from ...channel.impairments import ImpairedPath, Impairments
from ...support.signals import Samples
from ..processes.process import ResourceUse
from ..processes.rig import ZMQ, Arguments, ProcessRig
from . import Column, Table
from ._cases import CaseTable, Figures, case, row_names, run_cases

SLOW = True


def _verdict(trial: str, is_right: bool) -> Figures:
    return {"trial": trial, "outcome": "ok" if is_right else "FAILED"}


def _record(rig: ProcessRig, *options: object) -> Samples:
    rig.send("--radio", "sigmf:sent.cf32", *options).ends()
    return np.fromfile(rig.folder / "sent.cf32", np.complex64)


def _heard_at(snr_db: float, samples: Samples) -> Samples:
    power, band = burst_modulator.rms**2, burst_modulator.occupied_fraction
    path = ImpairedPath(Impairments(snr_db=snr_db), signal_power=power, occupied_band=band, seed=1)
    return path(np.pad(samples, 500))


def _is_copied(rig: ProcessRig) -> bool:
    copy = rig.folder / "copy"
    filecmp.clear_cache()  # the same two names are compared many times
    return copy.exists() and filecmp.cmp(rig.folder / "file", copy, shallow=False)


def _arrives(rig: ProcessRig, samples: Samples) -> bool:
    samples.tofile(rig.folder / "heard.cf32")
    receiver = rig.start("receive", "-o", "copy", "--radio", "sigmf:heard.cf32")
    return receiver.process.wait() == 0 and _is_copied(rig)


def _gaps(rig: ProcessRig) -> Iterator[Figures]:
    """2 MB loses 4% of its samples, as silence or as a slip."""
    rig.make_file(2_000_000)
    heard = _heard_at(15, _record(rig, "--min-snr", 15))
    for places in [0], [0.5], [1], [0, 0.5, 1], [0.2, 0.27, 0.71]:
        length, lost = int(0.04 * len(heard) / len(places)), np.zeros(len(heard), bool)
        for place in places:
            lost[int(place * (len(heard) - length)) :][:length] = True
        silenced = np.where(lost, np.complex64(0), heard)
        yield _verdict(f"silence at {places}", _arrives(rig, silenced))
        yield _verdict(f"slip at {places}", _arrives(rig, heard[~lost]))


def _late(rig: ProcessRig) -> Iterator[Figures]:
    """A receiver joins --repeat 3, and hears 1.15 times what the file takes with --spare 0."""
    for size in 2_000_000, 200_000:
        rig.make_file(size)
        own = len(_record(rig, "--min-snr", 15, "--spare", 0))
        thrice = _record(rig, "--min-snr", 15, "--repeat", 3)
        for start in 0.001, 0.13, 0.31, 0.6:
            heard = thrice[int(start * len(thrice)) :][: int(1.15 * own)]
            yield _verdict(f"{size} bytes, from {start} on", _arrives(rig, _heard_at(25, heard)))


def _over_the_air(rig: ProcessRig, trial: str, faults: Arguments, *options: object) -> Figures:
    """500 kB with --min-snr 9."""
    rig.make_file(500_000)
    rig.air(*faults)
    receiver = rig.receive(*ZMQ, "--rx-freq", "915M")
    rig.send(*ZMQ, "--tx-freq", "915M", "--min-snr", 9, *options).ends()
    return _verdict(trial, receiver.process.wait() == 0 and _is_copied(rig))


def _weak(rig: ProcessRig) -> Figures:
    """8 MB is heard 3 dB below --min-snr, which is more than a receiver can hold."""
    rig.make_file(8_000_000)
    heard = _heard_at(15, _record(rig, "--min-snr", 18, "--repeat", 3))
    (heard * np.float32(32767)).view(np.float32).astype("<i2").tofile(rig.folder / "heard.ci16")
    use = rig.start("receive", "-o", "copy", "--radio", "sigmf:heard.ci16").resource_use()
    return _verdict("8 MB, 3 dB too weak", _is_copied(rig)) | {"peak_mb": use.peak_kib / 1000}


def _through_a_pipe(rig: ProcessRig) -> tuple[ResourceUse, ResourceUse]:
    radio = "--radio", "sigmf:-"
    sender = rig.start("send", "file", *radio, "--min-snr", 22, stdout=subprocess.PIPE)
    pipe = sender.process.stdout
    assert pipe
    receiver = rig.start("receive", "-o", "copy", *radio, stdin=pipe)
    with ThreadPoolExecutor() as pool:
        sending, receiving = pool.submit(sender.resource_use), receiver.resource_use()
        # What the receiver leaves of the spare is still read, so that the sender can finish.
        while pipe.read(1 << 20):
            pass
    return sending.result(), receiving


def _large(rig: ProcessRig) -> Iterator[Figures]:
    """Ten times the bytes may take a fifth more memory, and eleven times the CPU time."""
    uses = []
    for size in 10_000_000, 100_000_000:
        rig.make_file(size)
        uses.append(_through_a_pipe(rig))
        yield _verdict(f"{size} bytes arrive", _is_copied(rig))
    for end, small, big in zip(("sender", "receiver"), *uses, strict=True):
        scales = big.peak_kib <= 1.2 * small.peak_kib and big.cpu_seconds <= 11 * small.cpu_seconds
        for label, use, is_right in ("10 MB", small, True), ("100 MB", big, scales):
            figures = {"peak_mb": use.peak_kib / 1000, "cpu_seconds": use.cpu_seconds}
            yield _verdict(f"{end}, {label}", is_right) | figures


_TRIAL, _PEAK = Column("trial", "trial"), Column("peak_mb", "peak MB", ".0f")
_TABLES = [
    CaseTable(
        "What a file survives",
        [_TRIAL, _PEAK],
        {
            "gaps": _gaps,
            "late": _late,
            "outage": case(_over_the_air, "off for 20 ms", ["--snr", 10, "--outage", 1.7, 0.02]),
            "passes": case(_over_the_air, "4 passes at 6.5 dB", ["--snr", 6.5], "--repeat", 4),
            "weak": _weak,
        },
    ),
    CaseTable(
        "Memory and time, through a pipe",
        [_TRIAL, _PEAK, Column("cpu_seconds", "CPU seconds", ".1f")],
        {"large": _large},
    ),
]
ROWS = row_names(_TABLES)


def run(quick: bool, rows: Sequence[str] = ()) -> list[Table]:
    return run_cases(_TABLES, rows or (["outage"] if quick else ROWS))
