"""Recordings through `send` and `receive`, and what the apps say to mistakes."""

import hashlib
import json
import os
import pty
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.rateless.apps.meters import Meters
from gnuradio.rateless.channel.impairments import ImpairedPath, Impairments
from gnuradio.rateless.cli import rateless
from gnuradio.rateless.link.wire.control import Service
from gnuradio.rateless.measure.processes.drivers import soapy
from gnuradio.rateless.measure.processes.rig import FORWARD
from scipy.signal import resample_poly

DATA = np.random.default_rng(0).bytes(6000)


def run(*arguments, status=0, **options):
    result = CliRunner(mix_stderr=False).invoke(
        rateless, list(map(str, arguments)), catch_exceptions=False, **options
    )
    assert result.exit_code == status, result.stderr
    return result


def record(folder, *options):
    (folder / "file").write_bytes(DATA)
    radio = "--radio", f"sigmf:{folder}/sent.sigmf-meta"
    run("send", folder / "file", *radio, "--min-snr", 10, "--profile", "packet", *options)
    return np.fromfile(folder / "sent.sigmf-data", np.complex64)


def replay(samples, name="heard.cf32", *options, status=0):
    samples.tofile(name)
    return run("receive", "-o", "copy", "--radio", f"sigmf:{name}", *options, status=status)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    return record(tmp_path_factory.mktemp("sent"))


@pytest.mark.parametrize("data", [b"", DATA], ids=["empty", "data"])
def test_pipe_to_recording_to_pipe_needs_no_other_option(data, folder):
    radio = "--radio", "sigmf:a.sigmf-meta"
    report = json.loads(run("send", "-", *radio, "--min-snr", 15, "--json", input=data).stdout)
    assert report["samples_sent"] * 8 == (folder / "a.sigmf-data").stat().st_size
    assert run("receive", "-o", "-", *radio).stdout_bytes == data
    pytest.importorskip("sigmf.sigmffile").fromfile("a.sigmf-meta").validate()


def test_recording_from_the_first_release_is_still_received(folder, source_dir):
    recording = source_dir / "tests/radio/recordings/version-1.sigmf-meta"
    run("receive", "-o", "copy", "--radio", f"sigmf:{recording}")
    assert (folder / "copy").read_bytes() == hashlib.shake_128(b"gr-rateless").digest(18500)


def test_dongle_capture_at_the_stated_snr_is_received(sent, folder):
    faults = Impairments(snr_db=10, carrier_offset=-0.03, clock_offset_ppm=40, delay_samples=999)
    power = np.mean(np.abs(sent) ** 2)
    heard = ImpairedPath(faults, signal_power=power, occupied_band=0.785, seed=1)(sent)
    counts = np.clip(np.rint(heard.view(np.float32) * 100 + 127.5), 0, 255).astype(np.uint8)
    report = json.loads(replay(counts, "heard.cu8", "--json", "--samp-rate", "2M").stdout)
    assert (folder / "copy").read_bytes() == DATA
    assert report["carrier_offset_hz"] == pytest.approx(-60e3, abs=200)


@pytest.mark.parametrize(
    ("sent_with", "heard_with", "said"),
    [
        ("--samp-rate 2M", "", ""),
        ("--samp-rate 250k", "", ""),
        ("--device-rate 2.4M", "", "resampling from 2400000 Hz to 1000000 Hz"),
        ("--samp-rate 250k --device-rate 1M", "--samp-rate 250k", "resampling"),
        ("--tx-freq 915M", "--rx-freq 433M", ""),
    ],
)
def test_link_is_found_at_the_stated_rate_or_at_the_recordings(sent_with, heard_with, said, folder):
    record(folder, *sent_with.split())
    log = run("receive", "-o", "copy", "--radio", "sigmf:sent", *heard_with.split()).stderr
    assert (folder / "copy").read_bytes() == DATA
    assert said in log and ("resampling" in log) == bool(said)


def test_link_beside_the_centre_of_a_wide_recording_is_received(sent, folder):
    wide = resample_poly(sent, 12, 5)
    wide = wide * np.exp(2j * np.pi * 0.6 / 2.4 * np.arange(len(wide)))
    name = "gqrx_20250101_120000_914400000_2400000_fc.raw"
    replay(wide.astype(np.complex64), name, "--rx-freq", "915M")
    assert (folder / "copy").read_bytes() == DATA
    error = replay(wide.astype(np.complex64), name, "--rx-freq", "917M", status=1).stderr
    assert "not within the 2400000 Hz that were recorded" in error


def test_samples_pass_through_a_pipe(folder):
    (folder / "file").write_bytes(DATA)
    line = "rateless send file --radio sigmf:- --min-snr 20 | rateless receive -o - --radio sigmf:-"
    assert subprocess.check_output(line, shell=True) == DATA


def test_receiver_leaves_a_pipe_that_stays_open(sent):
    reader, writer = os.pipe()
    command = ["rateless", "receive", "-o", "copy", "--radio", "sigmf:-", "--format", "cf32"]
    with subprocess.Popen(command, stdin=reader) as receiver, open(writer, "wb") as pipe:
        pipe.write(np.pad(sent, (0, 2000)).tobytes())
        pipe.flush()
        assert receiver.wait(30) == 0
    os.close(reader)


def test_repeat_fills_what_a_late_receiver_missed(folder):
    twice = record(folder, "--repeat", 20)
    replay(twice[len(twice) // 3 :])
    assert (folder / "copy").read_bytes() == DATA


def test_one_pass_survives_a_gap_wherever_it_is(sent, folder):
    for start in np.linspace(0, len(sent) - 500, 7, dtype=int):
        replay(np.delete(sent, slice(start, start + 500)))
        assert (folder / "copy").read_bytes() == DATA


def test_spare_sets_how_much_can_be_lost(folder):
    bare, doubled = record(folder, "--spare", 0), record(folder, "--spare", 100)
    assert len(doubled) == pytest.approx(2 * len(bare), rel=0.02)
    replay(doubled[len(bare) - 500 :])
    assert "more --spare or --repeat" in replay(bare[2000:], status=1).stderr


def test_file_above_max_size_is_refused(sent, folder):
    assert "--max-size is 10" in replay(sent, "heard.cf32", "--max-size", 10, status=1).stderr


def test_recording_cut_short_keeps_the_old_output_and_what_was_heard(sent, folder):
    (folder / "copy").write_bytes(b"old")
    part = sent[: len(sent) // 2]
    error = replay(part, "heard.cf32", "--record", "kept", status=1).stderr
    assert "the samples ended" in error
    assert (folder / "copy").read_bytes() == b"old"
    assert np.array_equal(np.fromfile("kept.sigmf-data", np.complex64)[: len(part)], part)


def test_noise_with_nan_in_it_delivers_nothing_and_gets_a_hint(folder):
    noise = np.random.default_rng(0).normal(0, 0.01 / 2**0.5, 600_000).astype(np.float32)
    noise[[5, 5000]] = np.nan, np.inf
    assert "nothing is heard (input level -40 dBFS)" in replay(noise, status=1).stderr
    assert not (folder / "copy").exists()


def test_clipping_is_the_first_hint():
    meters = Meters(1e6, Service(), listening=True)
    meters.note({"event": "burst", "snr_db": 9.0, "carrier_offset": 0.0})
    assert meters.hint() == ""
    meters.note({"event": "level", "level_dbfs": -1.0, "clipped_fraction": 0.2})
    assert "clips (20.0% of samples): lower --rx-gain" in meters.hint()


def test_terminal_shows_live_status(rig):
    screen, terminal = pty.openpty()
    options = {"stderr": terminal, "prefix": ("env", "TERM=xterm")}
    app = rig.start("receive", "-o", "x", "--radio", "zmq:ipc://nobody", "--wait", 3.6, **options)
    os.close(terminal)
    app.ends(1)
    shown = subprocess.run(["cat"], stdin=screen, capture_output=True).stdout.decode()
    os.close(screen)
    assert shown.count("listening") > 1
    assert "gave up after 3.6 s: no file arrived; the radio gives few samples or none" in shown


@pytest.mark.parametrize(
    ("line", "status", "reason"),
    [
        ("send file --radio uhd:type=b200", 2, "--tx-freq is needed"),
        ("send file --radio soapy:driver=x --min-snr 3", 2, "--tx-freq is needed"),
        ("send file --radio soapy:driver=x --tx-freq 915M", 2, "--rx-freq is needed"),
        ("tunnel --radio uhd: --rx-freq 915M", 2, "--tx-freq is needed"),
        ("send file --radio zmq: --tx-freq 915M --rx-freq 915.1M", 2, "would hear itself"),
        ("send file --radio zmq: --tx-freq 915", 2, "write 915M"),
        ("send file --radio zmq: --samp-rate nan", 2, "write 915M"),
        ("send file --radio hackrf", 2, "is not uhd:ARGS"),
        ("send file --radio sigmf:a", 2, "needs --min-snr"),
        ("send file --radio sigmf:a --min-snr -90 --profile packet", 2, "too low"),
        ("send file --radio zmq: --spare 5", 2, "--spare is for one-way"),
        ("send file --radio sigmf:- --min-snr 9 --json", 2, "cannot share standard output"),
        ("send file --radio sigmf:absent/a --min-snr 9", 1, "No such file"),
        ("send file --radio sigmf:. --min-snr 9", 1, "a folder"),
        ("send file --radio zmq:nonsense://x", 1, "zmq:nonsense://x"),
        ("receive -o absent/x --radio sigmf:file", 2, "absent/x: absent is not a folder"),
        ("receive -o x --radio sigmf:absent.sigmf-meta", 1, "absent.sigmf-meta: No such file"),
        ("receive -o x --radio sigmf:file", 1, "file: it is not a recording"),
        ("receive -o x --radio sigmf:file --format mp3", 2, "such as cf32"),
        ("tunnel --radio zmq: --address 10.0.0.300/24", 2, "10.0.0.300"),
        ("air --taps 0,0", 2, "not all zero"),
        ("air --bind ipc://absent/air", 1, "ipc://absent/air: No such file"),
    ],
)
def test_mistake_is_named_and_leaves_nothing(line, status, reason, folder, monkeypatch):
    for opener in ("usrp._make", "soapy._open"):
        monkeypatch.setattr(f"gnuradio.rateless.radio.hardware.{opener}", pytest.fail)
    (folder / "file").write_bytes(DATA)
    assert reason in run(*line.split(), status=status).stderr
    assert os.listdir() == ["file"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--tx-freq", "7G"), "cannot tune to 7000 MHz; the nearest is 6000 MHz"),
        (("--tx-antenna", "C"), "no antenna 'C'; choose from A, B"),
    ],
)
def test_setting_that_the_soapy_device_lacks_is_refused(options, reason, rig):
    rig.make_file(1)
    assert reason in rig.send(*soapy(), *FORWARD, *options).ends(1).log


def test_stream_that_cannot_start_is_an_error_and_not_a_hang(rig):
    receiver = rig.start("receive", "-o", "x", *soapy(streams="busy"), "--rx-freq", "915M")
    assert "the device is busy" in receiver.ends(1).log
