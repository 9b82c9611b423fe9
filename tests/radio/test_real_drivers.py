"""The system's HackRF and RTL-SDR Soapy modules, over emulated libraries that keep real time."""

import json
import re

import pytest
from gnuradio.rateless.measure.processes.drivers import (
    HACKRF,
    NARROW,
    RTLSDR,
    UNNAMED,
    emulated,
    hackrf_to_rtlsdr,
    two_hackrfs,
)


def test_two_hackrfs_move_a_file_on_one_frequency(rig):
    sent, *radios = two_hackrfs(rig, 30_000, *NARROW)
    assert sent["verified"]
    for radio in radios:
        assert radio["amplified_turns"] == radio["turns"] > 0
        assert radio["cancelled"] == radio["amplified_listens"] == 0


def test_unnamed_hackrf_reaches_a_dongle_at_another_rate_with_its_last_sample(rig):
    sending = *UNNAMED, "--tx-freq", "915M", "--samp-rate", "250k", "--min-snr", 14, "--repeat", 2
    receiving = *UNNAMED, "--rx-freq", "915M", "--samp-rate", "250k", "--device-rate", "2.048M"
    hackrf = hackrf_to_rtlsdr(rig, 30_000, sending, receiving)
    assert (hackrf["rate"], hackrf["cancelled"], hackrf["amplified_turns"]) == (2e6, 0, 0)


@pytest.mark.parametrize("kind", ["hackrf", "rtlsdr"])
def test_doctor_listens_and_never_transmits(kind, rig):
    loud = kind == "rtlsdr"
    env = emulated(rig.folder, kind, "radio", noise=90 if loud else 4)
    doctor = rig.start("doctor", *UNNAMED, "--samp-rate", "250k", "--json", env=env)
    doctor.process.wait()
    found = json.loads(doctor.output)
    assert kind in found["driver"]["detail"].lower()
    assert found["clipping"]["state"] == ("failed" if loud else "ok")
    if not loud:
        assert found["level"]["detail"] == "-27 dBFS"  # 4 counts of 127 in each part
        assert found["tuning"]["detail"] == "915 MHz, 2 MS/s (resampled to 0.25), gain 40 dB"
        assert rig.report("radio")["turns"] == rig.report("radio")["amplified_listens"] == 0


def only_line(app):
    (line,) = (
        each
        for each in app.ends(1).log.splitlines()
        if not each.startswith(("listening", "sending"))
    )
    assert len(line) < 250
    return line


@pytest.mark.parametrize(
    ("kind", "options", "reason"),
    [
        ("none", (*HACKRF, "--freq", "915M"), "check that it is plugged in"),
        ("hackrf", ("--radio", "soapy:driver=lime", "--freq", "1G"), "soapysdr-module-lms7"),
        ("hackrf", (*HACKRF, "--freq", "20G"), "cannot tune to 20000 MHz; the nearest is 7250"),
        ("hackrf", (*HACKRF, "--freq", "1G", "--samp-rate", "30M"), "Lower --samp-rate"),
        ("hackrf", (*HACKRF, "--tx-freq", "915M", "--rx-freq", "920M"), "take turns with --freq"),
        ("rtlsdr", (*RTLSDR, "--freq", "915M"), "it cannot transmit"),
    ],
)
def test_radio_that_is_missing_or_unfit_is_named_in_one_line(kind, options, reason, rig):
    rig.make_file(1)
    assert reason in only_line(rig.send(*options, env=emulated(rig.folder, kind, "radio")))


def test_unplugging_ends_the_sender_and_the_receiver(rig):
    rig.make_file(3_000_000)
    rate = "--samp-rate", "250k"
    receiver = rig.receive(
        *RTLSDR, "--rx-freq", "1G", *rate, env=emulated(rig.folder, "rtlsdr", "west")
    )
    sender = rig.send(
        *HACKRF,
        "--tx-freq",
        "1G",
        *rate,
        "--min-snr",
        9,
        env=emulated(rig.folder, "hackrf", "east"),
    )
    sender.wait_for("sending", 2)
    for name in ("east", "west"):
        (rig.folder / f"{name}.unplugged").touch()
    for end, name in (sender, "hackrf"), (receiver, "rtlsdr"):
        assert re.fullmatch(f"Error: soapy:driver={name} .*plug it in again", only_line(end))
