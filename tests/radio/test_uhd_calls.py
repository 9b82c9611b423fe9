"""The UHD calls, against a stand-in."""

import contextlib
import json
import time

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import analog, blocks, gr
from gnuradio.rateless.cli import rateless
from gnuradio.rateless.radio.hardware import usrp
from gnuradio.rateless.radio.radio import Radio
from gnuradio.rateless.radio.settings import RadioError, RadioSettings, Spec, Tuning
from gnuradio.rateless.radio.streams import SampleSource

uhd = pytest.importorskip("gnuradio.uhd")
stand_in = pytest.importorskip("uhd_stand_in").stand_in
SPEC = Spec("uhd", "type=b200")


@pytest.fixture(autouse=True)
def no_device(monkeypatch):
    def noise():
        return analog.fastnoise_source_c(analog.GR_GAUSSIAN, 0.01)

    monkeypatch.setattr(uhd, "usrp_sink", stand_in("usrp_sink", blocks.vector_sink_c))
    monkeypatch.setattr(uhd, "usrp_source", stand_in("usrp_source", noise))


def open_radio(tx, rx, **settings):
    with contextlib.ExitStack() as stack:
        return Radio(RadioSettings(tx, rx, **settings), stack)


def test_bursts_go_by_length_tag_at_the_lowest_gain_through_a_narrow_filter():
    open_radio(Tuning(SPEC, 915e6), Tuning(SPEC, 920e6), sample_rate=2e6)
    address, stream, length_tag = uhd.usrp_sink.made.arguments
    assert (address.to_string(), stream.cpu_format, length_tag) == (SPEC.args, "fc32", "packet_len")
    both = {"samp_rate": 2e6, "bandwidth": 2e6}
    assert uhd.usrp_sink.made.set == {**both, "center_freq": 915e6, "gain": 0}
    wanted = {**both, "center_freq": 920e6, "gain": 35, "min_output_buffer": 1 << 20}
    assert uhd.usrp_source.made.set == wanted


@pytest.mark.parametrize(("given", "used"), [(None, "TX/RX"), ("RX2", "RX2")])
def test_one_frequency_uses_one_port_unless_another_is_named(given, used):
    open_radio(Tuning(SPEC, 915e6), Tuning(SPEC, 915e6, antenna=given), shared_frequency=True)
    assert uhd.usrp_source.made.set["antenna"] == used


def test_continuous_mode_uses_no_length_tag():
    radio = open_radio(Tuning(SPEC, 915e6), Tuning(SPEC, 920e6), continuous=True)
    assert (radio.transmitter[0].name(), uhd.usrp_sink.made.arguments[2]) == ("zero_fill", "")


@pytest.mark.parametrize("link_rate", [48e3, 3e6])
def test_rate_that_the_radio_lacks_is_resampled_and_finish_outlasts_the_samples(link_rate):
    count = int(link_rate / 10)
    with contextlib.ExitStack() as stack:
        radio = Radio(RadioSettings(Tuning(SPEC, 915e6), None, link_rate), stack)
        graph, began = gr.top_block(), time.monotonic()
        graph.connect(blocks.vector_source_c(np.ones(count, np.complex64)), *radio.transmitter)
        graph.run()
        radio.finish()
        assert time.monotonic() - began > 0.35
    sink = uhd.usrp_sink.made
    sent, rate = np.array(sink.antenna.data()), sink.get_samp_rate()
    assert len(sent) == pytest.approx(rate / 10, abs=2)
    offset = np.angle(np.vdot(sent[1000:-1], sent[1001:])) / (2 * np.pi) * rate
    assert offset == pytest.approx(0.6 * link_rate, abs=1)
    assert sink.set["center_freq"] + offset == pytest.approx(915e6, abs=1)


@pytest.mark.parametrize(
    ("tuning", "device_rate", "reason"),
    [
        (Tuning(SPEC, 7e9), None, "cannot tune to 7000 MHz"),
        (Tuning(SPEC, 6.005e9), None, "the nearest is 6000 MHz"),
        (Tuning(SPEC, 1e9), 70e6, "cannot sample at 70000000 Hz; the nearest is 100000000"),
        (Tuning(SPEC, 1e9, gain_db=71.0), None, "outside 0 to 70"),
    ],
)
def test_setting_that_the_driver_would_quietly_change_is_refused(tuning, device_rate, reason):
    with pytest.raises(RadioError, match=reason):
        open_radio(tuning, None, device_rate=device_rate)


@pytest.mark.parametrize(
    ("said", "remedy"),
    [
        ("LookupError: KeyError: No devices found for ----->\nDevice Address:", "uhd_find_devices"),
        ("Could not find path for image: usrp_b200_fw.hex\n\nUsing", "uhd_images_downloader"),
    ],
)
def test_missing_radio_or_firmware_has_its_remedy(said, remedy, monkeypatch):
    def refuse(*arguments):
        raise RuntimeError(said)

    monkeypatch.setattr(uhd, "usrp_source", refuse)
    with pytest.raises(RadioError, match=f"^uhd:type=b200: .*{remedy}$"):
        open_radio(None, Tuning(SPEC, 1e9))


def doctor():
    return CliRunner().invoke(rateless, ["doctor", "--radio", str(SPEC), "--json"])


def test_doctor_opens_no_transmitter():
    found = json.loads(doctor().stdout)
    assert (found["driver"]["detail"], found["level"]["detail"]) == ("UHD, B200", "-40 dBFS")
    assert uhd.usrp_sink.made is None


def test_radio_that_stops_giving_samples_ends_the_command(monkeypatch):
    def nothing():
        while True:
            yield np.zeros(time.sleep(0.01) or 0, np.complex64)

    monkeypatch.setattr(usrp, "STALL_SECONDS", 0.3)
    monkeypatch.setattr(
        uhd, "usrp_source", stand_in("usrp_source", lambda: SampleSource(nothing()))
    )
    assert "has stopped giving samples; check its cable" in doctor().output
