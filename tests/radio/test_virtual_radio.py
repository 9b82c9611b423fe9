"""The Soapy path against a driver that fails as devices do."""

import sys
from pathlib import Path

import pytest
from gnuradio.rateless.measure.processes.drivers import emulated, soapy, through_a_shallow_ring
from gnuradio.rateless.measure.processes.rig import isolated

SLOW = "--samp-rate", "250k"


def test_file_arrives_through_a_ring_of_33_ms_and_a_narrowed_filter(rig):
    sent, radio = through_a_shallow_ring(rig, 100_000, 500_000)
    assert sent["verified"]
    assert radio["rx_bandwidth"] == 1.5e6


@pytest.mark.parametrize(("key", "queue"), [("unknown", 1 << 22), ("FT601", 250_000)])
def test_one_way_sender_outlasts_a_deep_queue_or_shortens_a_limes(key, queue, rig):
    rig.air(*SLOW)
    rig.make_file(60_000)
    radio = soapy(queue=1 << 22, key=key, status="none", report="tx.json")
    rig.send(*radio, *SLOW, "--tx-freq", "915M", "--min-snr", 10).ends()
    assert rig.report("tx")["peak"] > 0.5
    assert (rig.report("tx")["queue"], rig.report("tx")["cancelled"]) == (queue, 0)


@pytest.mark.parametrize("radio", ["reporting", "silent", "hackrf"])
def test_block_switches_a_half_duplex_radio_only_after_each_burst_has_left(radio, rig):
    env = None
    if radio == "hackrf":
        device, env = "driver=hackrf", emulated(rig.folder, "hackrf", "radio")
    else:
        rig.air(*SLOW)
        status = "none" if radio == "silent" else "given"
        device = soapy(duplex="half", status=status, report="radio.json")[1].partition(":")[2]
    script = Path(__file__).with_name("send_and_listen.py")
    rig.spawn(*isolated(), sys.executable, script, device, env=env).ends()
    report = rig.report("radio")
    assert report["cancelled"] == 0
    if radio == "hackrf":
        # On a busy computer two bursts may share a turn.
        assert 1 <= report["turns"] == report["amplified_turns"] <= 3
        assert report["amplified_listens"] == 0
    else:
        assert report["peak"] == pytest.approx(0.999)
