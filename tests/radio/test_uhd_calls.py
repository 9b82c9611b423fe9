"""The UHD calls, against a stand-in that accepts only what the installed bindings accept.

No UHD device is ever constructed, since that searches the network.
"""

import contextlib
import re

import pytest
from gnuradio.rateless.radio.radio import Radio
from gnuradio.rateless.radio.settings import RadioError, RadioSettings, Spec, Tuning

uhd = pytest.importorskip("gnuradio.uhd")
SPEC = Spec("uhd", "type=b200")


def check_signature(real, name, arguments):
    """pybind11 lists each overload in the docstring."""
    given = [type(argument).__name__ for argument in arguments]
    for parameters in re.findall(rf"{name}\(self: [\w.]+(.*)\) ->", getattr(real, name).__doc__):
        wanted = re.findall(r", \w+: [\w.]*?(\w+)( =|(?=,)|$)", parameters)
        kinds, rest = [kind for kind, _ in wanted[: len(given)]], wanted[len(given) :]
        if kinds == given and all(default for _, default in rest):
            return
    pytest.fail(f"{real.__name__}.{name} does not take {given}")


def stand_in(real):
    class StandIn:
        """A radio that tunes up to 6 GHz, and samples at 100 MHz over a whole number."""

        def __init__(self, *arguments):
            check_signature(real, "__init__", arguments)
            self.arguments, self.set = arguments, {}

        def __getattr__(self, name):
            def call(*arguments):
                check_signature(real, name, arguments)
                if name.startswith("set_"):
                    self.set[name[4:]] = arguments[0]
                    return None
                return {
                    "get_antennas": lambda: ["TX/RX", "RX2"],
                    "get_gain_range": lambda: uhd.meta_range(0.0, 70.0, 1.0),
                    "get_center_freq": lambda: min(self.set["center_freq"], 6e9),
                    "get_samp_rate": lambda: 1e8 / round(1e8 / self.set["samp_rate"]),
                }[name]()

            return call

    return StandIn


@pytest.fixture(autouse=True)
def no_device(monkeypatch):
    for name in ("usrp_sink", "usrp_source"):
        monkeypatch.setattr(uhd, name, stand_in(getattr(uhd, name)))


def open_radio(tx, rx, **settings):
    with contextlib.ExitStack() as stack:
        return Radio(RadioSettings(tx, rx, **settings), stack)


def test_bursts_go_by_length_tag_at_the_lowest_gain():
    radio = open_radio(Tuning(SPEC, 915e6), Tuning(SPEC, 920e6, antenna="RX2"), sample_rate=2e6)
    (sink,) = radio.transmitter
    address, stream, length_tag = sink.arguments
    assert (address.to_string(), stream.cpu_format, length_tag) == (SPEC.args, "fc32", "packet_len")
    assert sink.set == {"samp_rate": 2e6, "center_freq": 915e6, "gain": 0}
    assert radio.source.set == {
        "samp_rate": 2e6,
        "center_freq": 920e6,
        "gain": 35,
        "antenna": "RX2",
    }


def test_continuous_mode_uses_no_length_tag():
    fill, sink = open_radio(Tuning(SPEC, 915e6), Tuning(SPEC, 920e6), continuous=True).transmitter
    assert (fill.name(), sink.arguments[2]) == ("zero_fill", "")


@pytest.mark.parametrize(
    ("tuning", "sample_rate", "reason"),
    [
        (Tuning(SPEC, 7e9), 1e6, "cannot tune to 7000 MHz"),
        (Tuning(SPEC, 1e9), 3e6, "cannot sample at 3000000 Hz; the nearest is 3030303"),
        (Tuning(SPEC, 1e9, gain_db=71.0), 1e6, "outside 0 to 70"),
    ],
)
def test_setting_that_the_driver_would_quietly_change_is_refused(tuning, sample_rate, reason):
    with pytest.raises(RadioError, match=reason):
        open_radio(tuning, None, sample_rate=sample_rate)
