"""The link between separate processes, as in docs/measurements/link.md. It wants an idle computer.

Usage: ./run python tests/radio/measure_link.py [WORD...], to run the cases whose names have a WORD.
"""

import re
import statistics
import sys
import time

from measure_air import case, run_cases
from radio_rig import ZMQ
from tunnel_rig import CLIENT, SERVER, open_tunnel

SIZE = 2_000_000


def file(rig, size, round_trip=0.0, snr_db=10, rate="1M"):
    rig.air("--snr", snr_db, "--delay", round_trip / 2, "--samp-rate", rate)
    radio = *ZMQ, "--samp-rate", rate
    rig.make_file(size)
    receiver = rig.receive(*radio)
    sender = rig.send(*radio)
    verdict = time.monotonic()
    while receiver.process.poll() is None or sender.process.poll() is None:
        verdict = verdict if (rig.folder / "copy").exists() else time.monotonic()
        time.sleep(0.01)
    sent = sender.result()
    assert sent["sha256"] == receiver.result()["sha256"]
    return (
        f"{sent['air_seconds']:.2f} s of air ({sent['seconds']:.2f} by the clock), air-time "
        f"efficiency {sent['air_time_efficiency']:.1%}; both had left "
        f"{time.monotonic() - verdict:.1f} s after the file was written"
    )


def tunnel(rig, round_trip, algorithm):
    """TCP is timed as `send` is: from cold, and in the air's own time."""
    rig.make_file(SIZE)
    (_, in_near), (_, in_far) = (open_tunnel(rig, number) for number in (1, 2))
    rig.spawn(*in_far, sys.executable, "-c", SERVER).wait_for("serving")
    path = "--snr", 10, "--delay", round_trip / 2, "--json"
    air, started = rig.air(*path), time.monotonic()
    rig.spawn(*in_near, sys.executable, "-c", CLIENT, algorithm).ends()
    seconds, air_seconds = time.monotonic() - started, air.interrupt().result()["air_seconds"]
    rig.air(*path)
    ping = rig.spawn(*in_near, "ping", "-c", 31, "-i", 0.7, "-w", 100, "10.9.0.2").ends()
    median = statistics.median(map(float, re.findall(r"time=([\d.]+)", ping.output.decode())))
    return (
        f"median ping {median:.0f} ms; {SIZE} bytes by TCP in {air_seconds:.2f} s of air "
        f"({seconds:.2f} by the clock)"
    )


def stranger(rig):
    rig.air("--snr", 10)
    data = rig.make_file(SIZE // 2)
    rig.make_file(30_000, "theirs")
    receiver, sender = rig.receive(*ZMQ), rig.send(*ZMQ)
    receiver.wait_for("receiving")
    other = rig.send(*ZMQ, file="theirs")
    efficiency = sender.result()["air_time_efficiency"]
    assert rig.read() == data
    return (
        f"air-time efficiency {efficiency:.1%}; the stranger: {other.ends(1).log.splitlines()[-1]}"
    )


CASES = {
    "file: no delay": case(file, SIZE),
    "file: round trip 0.5 s": case(file, SIZE, 0.5),
    "file: 200 bytes, 0.5 s": case(file, 200, 0.5),
    **{
        f"tunnel: {round_trip} s, {algorithm}": case(tunnel, round_trip, algorithm)
        for round_trip in (0.0, 0.5)
        for algorithm in ("cubic", "bbr")
    },
    "stranger": stranger,
    "slow: 48 kS/s, -2 dB": case(file, 400_000, snr_db=-2, rate="48k"),
}

if __name__ == "__main__":
    run_cases(CASES)
