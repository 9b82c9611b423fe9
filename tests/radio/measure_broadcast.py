"""The figures of docs/measurements/broadcast.md, through the real commands.

usage: ./run python tests/radio/measure_broadcast.py [CASE...]
"""

import contextlib
import filecmp
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio.rateless import burst_modulator
from gnuradio.rateless.channel.impairments import ImpairedPath, Impairments
from radio_rig import ZMQ, Rig


def record(rig, *options):
    rig.send("--radio", "sigmf:sent.cf32", *options).ends()
    return np.fromfile(rig.folder / "sent.cf32", np.complex64)


def heard_at(snr_db, samples):
    levels = {"signal_power": burst_modulator.rms**2}
    band = {"occupied_band": burst_modulator.occupied_fraction}
    return ImpairedPath(Impairments(snr_db=snr_db), **levels, **band, seed=1)(np.pad(samples, 500))


def arrives(rig, samples):
    samples.tofile(rig.folder / "heard.cf32")
    app = rig.start("receive", "-o", "copy", "--radio", "sigmf:heard.cf32")
    return app.process.wait() == 0 and rig.read() == rig.read("file")


def gaps(rig):
    """2 MB loses 4% of its samples, as silence or as a slip."""
    rig.make_file(2_000_000)
    heard = heard_at(15, record(rig, "--min-snr", 15))
    for places in [0], [0.5], [1], [0, 0.5, 1], [0.2, 0.27, 0.71]:
        length, lost = int(0.04 * len(heard) / len(places)), np.zeros(len(heard), bool)
        for place in places:
            lost[int(place * (len(heard) - length)) :][:length] = True
        yield f"silence at {places}", arrives(rig, np.where(lost, np.complex64(0), heard))
        yield f"slip at {places}", arrives(rig, heard[~lost])


def late(rig):
    """A receiver joins --repeat 3, and hears 1.15 times what the file takes with --spare 0."""
    for size in 2_000_000, 200_000:
        rig.make_file(size)
        own = len(record(rig, "--min-snr", 15, "--spare", 0))
        thrice = record(rig, "--min-snr", 15, "--repeat", 3)
        for start in 0.001, 0.13, 0.31, 0.6:
            heard = thrice[int(start * len(thrice)) :][: int(1.15 * own)]
            yield f"{size} bytes, from {start} on", arrives(rig, heard_at(25, heard))


def outage(rig):
    """500 kB with --min-snr 9 over the air at 10 dB, which is off for 20 ms."""
    yield "one pass", over_the_air(rig, ["--snr", 10, "--outage", 1.7, 0.02], [])


def passes(rig):
    """500 kB with --min-snr 9 over the air at 6.5 dB."""
    yield "--repeat 4", over_the_air(rig, ["--snr", 6.5], ["--repeat", 4])


def over_the_air(rig, faults, options):
    data = rig.make_file(500_000)
    rig.air(*faults)
    receiver = rig.receive(*ZMQ, "--rx-freq", "915M")
    rig.send(*ZMQ, "--tx-freq", "915M", "--min-snr", 9, *options).ends()
    return receiver.process.wait() == 0 and rig.read() == data


def weak(rig):
    """8 MB is heard 3 dB below --min-snr, which is more than a receiver can hold."""
    rig.make_file(8_000_000)
    heard = heard_at(15, record(rig, "--min-snr", 18, "--repeat", 3))
    (heard * np.float32(32767)).view(np.float32).astype("<i2").tofile(rig.folder / "heard.ci16")
    app = rig.start("receive", "-o", "copy", "--radio", "sigmf:heard.ci16")
    peak, _ = cost(app.process)
    yield f"the receiver takes {peak:.0f} MB", rig.read() == rig.read("file")


def cost(process):
    """Peak megabytes and CPU seconds."""
    peak = 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        # getrusage would count what this script held when it forked.
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
        time.sleep(0.02)
    return peak / 1000, ended[2].ru_utime + ended[2].ru_stime


def large(rig):
    """10 MB and 100 MB through a pipe: peak memory and CPU time at both ends."""
    costs = []
    for size in 10_000_000, 100_000_000:
        rig.make_file(size)
        radio = "--radio", "sigmf:-"
        sender = rig.start("send", "file", *radio, "--min-snr", 22, stdout=subprocess.PIPE).process
        receiver = rig.start("receive", "-o", "copy", *radio, stdin=sender.stdout).process
        # What the receiver leaves of the spare is still read, so that the sender can finish.
        with ThreadPoolExecutor() as pool:
            sending, receiving = pool.submit(cost, sender), cost(receiver)
            while sender.stdout.read(1 << 20):
                pass
        costs.append(np.array([sending.result(), receiving]))
        yield f"{size} bytes", filecmp.cmp(rig.folder / "file", rig.folder / "copy", shallow=False)
    for end, small, big in zip(("sender", "receiver"), *costs, strict=True):
        yield f"{end}: {small[0]:.0f} and {big[0]:.0f} MB", big[0] <= 1.2 * small[0]
        yield f"{end}: {small[1]:.1f} and {big[1]:.1f} s", big[1] <= 11 * small[1]


CASES = {case.__name__: case for case in (gaps, late, outage, passes, weak, large)}

if __name__ == "__main__":
    failures = 0
    for name in sys.argv[1:] or CASES:
        print(f"{name}: {CASES[name].__doc__}")
        with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
            for what, good in CASES[name](rig):
                print(f"  {what}: {'right' if good else 'WRONG'}", flush=True)
                failures += not good
    sys.exit(failures > 0)
