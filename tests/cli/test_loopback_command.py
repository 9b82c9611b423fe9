import json
import math
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, rateless

MESSAGE = rateless.Code.from_profile("paper4").payload_bytes
LIBRARY = Path(gr.gr_python.__file__).read_bytes()


def run(*args, **options):
    return subprocess.run(["rateless", *map(str, args)], capture_output=True, **options)


def loopback(tmp_path, data, *args):
    (tmp_path / "in").write_bytes(data)
    done = run("loopback", tmp_path / "in", "-o", tmp_path / "out", "--json", *args)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out").read_bytes() == data
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    "data",
    [b"", b"x", bytes(20_000), *(LIBRARY[: MESSAGE + extra] for extra in (-1, 0, 1))],
    ids=len,
)
def test_file_of_any_size_comes_back(tmp_path, data):
    report = loopback(tmp_path, data, "--snr", 3, "--profile", "paper4")
    assert report["payload_bytes"] == len(data)


@pytest.mark.parametrize(("profile", "snr_db"), [("paper4", 3), ("wide", 15)])
def test_late_acks_leave_the_link_efficient(tmp_path, profile, snr_db):
    args = ("--snr", snr_db, "--profile", profile, "--ack-delay", 8)
    report = loopback(tmp_path, LIBRARY[:600_000], *args)
    capacity = math.log2(1 + 10 ** (snr_db / 10))
    assert report["efficiency"] == pytest.approx(8 * 600_000 / report["symbols_sent"] / capacity)
    assert 0.79 < report["efficiency"] < 0.9


@pytest.mark.parametrize(
    "args",
    [
        ("--profile", "paper4", "--loss", 0.1, "--ack-loss", 0.3),
        ("--profile", "packet", "--channel", "rayleigh", "--threads", 2),
        ("--profile", "paper3", "--channel", "rayleigh", "--adaptive", "--ack-loss", 0.3),
        ("--profile", "dithered", "--channel", "rayleigh", "--adaptive", "--loss", 0.1),
    ],
)
def test_file_survives_a_bad_channel(tmp_path, args):
    report = loopback(tmp_path, LIBRARY[:100_000], "--snr", 3, *args)
    assert report["channel_efficiency"] > report["efficiency"] > 0.3


def test_works_in_a_pipeline():
    data = np.random.default_rng(0).bytes(200_000)
    done = run("loopback", "-o", "-", "--snr", 20, input=data)
    assert done.stdout == data
    assert b"efficiency" in done.stderr


@pytest.fixture
def older_output(tmp_path):
    """The output path, which must still hold its old bytes, alone in its folder, afterwards."""
    path = tmp_path / "out"
    path.write_bytes(b"older")
    yield path
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"older")]


def wait_for_output(folder):
    while not any(file.stat().st_size > 5 for file in folder.iterdir()):
        time.sleep(0.01)


def test_hopeless_channel_fails_with_the_reason(older_output):
    args = ("--snr", -30, "--profile", "paper4", "-o", older_output, "--json")
    done = run("loopback", gr.gr_python.__file__, *args)
    assert done.returncode == 1
    assert "gave up" in json.loads(done.stdout)["error"]
    assert b"gave up on message 0 at -30 dB: not decoded after 256 blocks" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_interruption_leaves_nothing_behind(older_output, number):
    command = ["rateless", "loopback", "--snr", "10", "-o", older_output]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(LIBRARY[:200_000])  # the pipe stays open, so the source is blocked
        process.stdin.flush()
        wait_for_output(older_output.parent)
        process.send_signal(number)
        assert process.wait(60) == 1
        assert process.stderr.read() == b"Error: interrupted\n"


def test_closed_terminal_leaves_nothing_behind(older_output):
    command = ["env", "--default-signal=HUP", "rateless", "loopback", "/dev/zero", "--snr", "10"]
    with subprocess.Popen([*command, "-o", older_output]) as process:
        wait_for_output(older_output.parent)
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 1


def test_full_disk_is_reported():
    done = run("loopback", gr.gr_python.__file__, "-o", "/dev/full", "--snr", 20)
    assert done.returncode == 1
    assert done.stderr == b"Error: No space left on device\n"


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (("--snr", "nan"), "nan"),
        (("--snr", 3, "--profile", "narrow"), "unknown profile"),
        (("--snr", 3, "--profile", "no/such.json"), "no/such.json"),
        (("--snr", 3, "--loss", 2), "--loss"),
        (("--snr", 3, "--adaptive"), "not folded"),
        (("--snr", 3, "-o", "no/such/out"), "no/such/out"),
        (("--snr", 3, "-o", "folder/"), "does not name a file"),
        (("no-such-file", "--snr", 3), "no-such-file"),
    ],
)
def test_wrong_usage_is_named(args, cause):
    done = run("loopback", *args, input="", text=True)
    assert done.returncode == 2
    assert cause in done.stderr


def test_demo_shows_the_rate_following_the_channel():
    runs = json.loads(run("demo", "--json", check=True).stdout)["runs"]
    rates = [entry["bits_per_symbol"] for entry in runs]
    assert rates == sorted(rates)
    assert rates[-1] > 15 * rates[0]
