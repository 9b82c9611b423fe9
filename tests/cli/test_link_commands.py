"""Streams, one frequency, and how `send` and `receive` end."""

import json
import subprocess
import time

from gnuradio.rateless.measure.processes.process import wait_until
from gnuradio.rateless.measure.processes.rig import ZMQ

RATE = "--samp-rate", "250k"
RADIO = *ZMQ, *RATE, "--timeout", 120


def test_stream_gives_what_arrives_as_it_arrives(rig):
    rig.air(*RATE)
    receiver = rig.start("receive", "-o", "-", "--stream", *RADIO).wait_for("listening")
    sender = rig.start("send", "-", "--stream", "--json", *RADIO, stdin=subprocess.PIPE)
    sent = b""
    for data in b"a line\n", rig.make_file(50_000):
        sender.process.stdin.write(data)
        sender.process.stdin.flush()
        sent += data
        wait_until(lambda sent=sent: receiver.output == sent, "the bytes so far")
    sender.process.stdin.close()
    report = sender.result()
    assert (report["verified"], report["payload_bytes"]) == (True, len(sent))
    receiver.ends()


def test_stream_survives_a_recording_and_a_plain_receiver_names_the_flag(rig):
    data, radio = rig.make_file(3000), ("--radio", "sigmf:a.sigmf-meta")
    rig.send("--stream", "--min-snr", 20, *radio).ends()
    assert "--stream at both ends" in rig.start("receive", "-o", "x", *radio).ends(1).log
    assert rig.start("receive", "-o", "-", "--stream", *radio).ends().output == data


def test_files_cross_on_one_frequency_and_the_air_time_is_reported(rig):
    rig.air(*RATE, "--half-duplex", 0.05, "--self-hearing", 30, "--snr", 15)
    east, west = rig.make_file(60_000, "east"), rig.make_file(5000, "west")
    radio = *RADIO, "--freq", "915M"
    ends = [rig.send(*radio, "-o", f"to-{name}", file=name) for name in ("east", "west")]
    reports = [end.result() for end in ends]
    assert (rig.read("to-east"), rig.read("to-west")) == (west, east)
    assert reports[0]["air_seconds"] * 250e3 > reports[0]["samples_sent"] / 2
    assert 0 < reports[1]["air_time_efficiency"] < reports[0]["air_time_efficiency"] < 0.8


def test_of_two_receivers_one_gets_the_file_and_the_other_is_told(rig):
    rig.air(*RATE)
    data = rig.make_file(250_000)
    receivers = [rig.receive(*RADIO, output=name) for name in "ab"]
    rig.send(*RADIO).ends()
    statuses = [receiver.process.wait(60) for receiver in receivers]
    assert sorted(statuses) == [0, 1]
    assert rig.read("ab"[statuses.index(0)]) == data
    assert "linked to another station" in json.loads(receivers[statuses.index(1)].output)["error"]


def test_sender_that_meets_a_stream_receiver_exits_and_names_the_flag(rig):
    rig.air(*RATE)
    rig.make_file(2000)
    rig.receive("--stream", *RADIO)
    assert "only one end has --stream" in rig.send(*ZMQ, *RATE, "--timeout", 4).ends(1).log


def test_two_senders_name_the_cause_and_do_not_keep_each_other_from_a_receiver(rig):
    rig.air(*RATE)
    data = rig.make_file(2000)
    patient = rig.send(*RADIO).wait_for("sending")
    assert "is sending too" in rig.send(*ZMQ, *RATE, "--timeout", 4).ends(1).log
    rival = rig.send(*RADIO).wait_for("is sending too")
    rig.receive(*RADIO).ends()
    assert rig.read() == data
    wait_until(lambda: 0 in (patient.process.poll(), rival.process.poll()), "a sender's success")


def test_reader_that_is_slower_than_the_senders_timeout_gets_the_whole_stream(rig):
    rig.air(*RATE, "--snr", 20)
    data = rig.make_file(700_000)
    receiver = rig.start("receive", "-o", "-", "--stream", *RADIO, stdout=subprocess.PIPE)
    receiver.wait_for("listening")
    sender = rig.send("--stream", *ZMQ, *RATE, "--timeout", 2)
    pipe = receiver.process.stdout
    first = pipe.read(1000)
    time.sleep(8)
    assert sender.process.poll() is None
    assert first + pipe.read() == data
    assert sender.result()["verified"]
    receiver.ends()


def test_both_ends_agree_on_a_slow_shared_frequency(rig):
    slow = "--samp-rate", "12k"
    rig.air(*slow, "--half-duplex", 0.005)
    radio = *ZMQ, *slow, "--freq", "915M"
    sent, received = rig.transfer(5000, radio, radio)
    assert sent["verified"] and received["verified"]
