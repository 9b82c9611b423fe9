"""The registry of the kinds of radio, and the interface that they share."""

import contextlib
import subprocess
import sys

import pytest
from gnuradio.rateless.radio.radio import Radio
from gnuradio.rateless.radio.settings import RadioError, RadioSettings, Spec, Tuning


@pytest.mark.parametrize(("spec", "is_recording"), [("sigmf:a", True), ("zmq:ipc://a", False)])
def test_radio_says_whether_it_is_a_recording(spec, is_recording, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with contextlib.ExitStack() as stack:
        radio = Radio(RadioSettings(Tuning(Spec.parse(spec)), None), stack)
        assert (radio.is_recording, radio.own_time) == (is_recording, True)
        with pytest.raises(RadioError, match="cannot change its gain"):
            radio.set_gain(3, transmits=True)


def test_checking_the_options_imports_no_back_end():
    program = """
import sys
from gnuradio.rateless.cli.radio_options import Spec
assert Spec.parse("soapy:").needs_frequency
print([name for name in sys.modules if "radio.backends" in name or name == "zmq"])
"""
    assert subprocess.check_output([sys.executable, "-c", program]) == b"[]\n"
