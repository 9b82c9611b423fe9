"""Two processes and the simulated air: the file arrives, or the reason is given."""

import contextlib
import json
from pathlib import Path

import pytest
from gnuradio.rateless.measure.processes.drivers import soapy
from gnuradio.rateless.measure.processes.process import wait_until
from gnuradio.rateless.measure.processes.rig import FORWARD, RETURN, ZMQ


def wait_for_bytes(rig, receiver, count=1):
    """Until the receiver's nameless draft is this long; return its length."""
    sizes = [0]

    def is_long_enough():
        for link in Path(f"/proc/{receiver.process.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):  # it has just been closed
                if link.resolve().match(f"{rig.folder.resolve()}/* (deleted)"):
                    sizes.append(link.stat().st_size)
        return sizes[-1] >= count

    wait_until(is_long_enough, "a part of the file")
    return sizes[-1]


def test_file_arrives_through_every_impairment_with_delay_outage_and_lost_samples(rig):
    trouble = "--delay", 0.2, "--outage", 0.15, 2, "--drop-rate", 2
    air = rig.air("--harsh", "--level", -50, "--samp-rate", "500k", *trouble, "--json")
    rate = (*ZMQ, "--samp-rate", "500k", "--timeout", 120)
    sent, received = rig.transfer(100_000, rate, rate)
    assert sent["verified"]
    assert sent["sha256"] == received["sha256"]
    assert received["snr_db"] == pytest.approx(15, abs=2)
    assert received["carrier_offset_hz"] == pytest.approx(25e3, abs=100)
    assert sent["carrier_offset_hz"] == pytest.approx(-25e3, abs=100)
    assert air.interrupt().result()["air_seconds"] > 2.15


def test_file_arrives_through_soapy_with_overflows_and_short_writes(rig):
    rig.air("--harsh")
    sending = (*soapy(report="tx.json", overflow_every=30), *FORWARD, "--tx-antenna", "B")
    receiving = (*soapy(report="rx.json", overflow_every=30), *RETURN, "--rx-gain", 33)
    rig.transfer(100_000, sending, receiving)
    tx, rx = (json.loads(rig.read(name)) for name in ("tx.json", "rx.json"))
    assert min(tx["bursts"], tx["short_writes"], rx["bursts"], rx["overflows"]) > 0
    assert 0.5 < tx["peak"] < 1
    assert (tx["tx_antenna"], tx["tx_gain"], rx["rx_gain"]) == ("B", -10, 33)
    assert "tG" not in rig.logs(), "the Soapy sink discarded samples"


def test_continuous_mode_suits_a_driver_that_ignores_bursts(rig):
    rig.air()
    radio = (*soapy(bursts="ignored"), "--continuous")
    rig.transfer(20_000, (*radio, *FORWARD), (*radio, *RETURN))


def test_one_way_reaches_a_radio_that_only_listens_with_its_last_burst(rig):
    rig.air("--snr", 11)
    sending = (
        *soapy(bursts="ignored"),
        "--tx-freq",
        "915M",
        "--min-snr",
        10,
        "--profile",
        "packet",
    )
    sent, _ = rig.transfer(5000, sending, (*soapy(report="rx.json"), "--rx-freq", "915M"))
    assert not sent["verified"]
    assert json.loads(rig.read("rx.json"))["peak"] == 0


def test_both_ends_send_at_once(rig):
    rig.air("--snr", 20)
    east, west = rig.make_file(150_000, "east"), rig.make_file(60_000, "west")
    ends = [
        rig.send(*ZMQ, "-o", "from-west", file="east"),
        rig.send(*ZMQ, "-o", "from-east", "--profile", "packet", file="west"),
    ]
    assert [end.result()["received"]["payload_bytes"] for end in ends] == [60_000, 150_000]
    assert (rig.read("from-east"), rig.read("from-west")) == (east, west)


def test_transfer_survives_a_restart_of_each_end(rig):
    rig.air("--snr", 25, "--samp-rate", "300k")
    radio = *ZMQ, "--samp-rate", "300k", "--timeout", 120
    data, sending = rig.make_file(300_000), (*radio, "--profile", "packet")
    receiver, sender = rig.receive(*radio), rig.send(*sending)
    held = wait_for_bytes(rig, receiver)
    sender.kill()
    sender = rig.send(*sending)
    wait_for_bytes(rig, receiver, held + 100_000)  # more than the first had under way
    receiver.kill()
    assert not [path for path in rig.folder.iterdir() if path.name.startswith((".", "copy"))]
    receiver = rig.receive(*radio)
    assert sender.result()["sha256"] == receiver.result()["sha256"]
    assert rig.read() == data


def test_each_end_says_why_when_the_other_disappears(rig):
    air = rig.air("--snr", 20)
    rig.make_file(20_000_000)
    receiver = rig.receive(*ZMQ, "--timeout", 8)
    sender = rig.send(*ZMQ, "--timeout", 8, "--profile", "packet")
    wait_for_bytes(rig, receiver)
    air.kill()
    assert "of 20000000 bytes arrived" in receiver.ends(1).log
    assert "no progress for 8 s" in sender.ends(1).log
    assert not (rig.folder / "copy").exists()


def test_link_with_another_id_is_named_but_never_delivered(rig):
    rig.air("--snr", 20)
    data = rig.make_file(30_000)
    rig.make_file(30_000, "theirs")
    receiver = rig.receive(*ZMQ, "--link-id", 1)
    stranger = rig.send(*ZMQ, "--link-id", 2, "--timeout", 200, file="theirs")
    receiver.wait_for("only link id 2 is heard")
    rig.send(*ZMQ, "--link-id", 1).ends()
    receiver.ends()
    assert rig.read() == data
    assert "interrupted" in stranger.interrupt().ends(1).log


def test_refusal_reaches_the_sender(rig):
    rig.air()
    rig.make_file(2000)
    receiver = rig.receive(*ZMQ, "--max-size", 1999, "--timeout", 4)
    assert "the receiver has no room" in rig.send(*ZMQ).ends(1).log
    assert "--max-size is 1999" in receiver.ends(1).log
