import shutil
import sys
from pathlib import Path

import pytest
from gnuradio.rateless.measure.processes.drivers import soapy
from gnuradio.rateless.measure.processes.process import wait_until
from gnuradio.rateless.measure.processes.rig import isolated

HERE = Path(__file__).parent


def test_uhd_and_soapy_transceivers_print_each_others_text(rig):
    pytest.importorskip("gnuradio.uhd")
    device = soapy(duplex="half")[1].partition(":")[2]
    examples = (HERE.parents[1] / "examples").glob("*_transceiver.grc")
    home = {"HOME": str(rig.folder)}
    rig.spawn(sys.executable, shutil.which("grcc"), "-o", ".", *examples, env=home).ends()
    rig.air("--samp-rate", "500k", "--self-hearing", 20)
    python, options = (*isolated(), sys.executable), ("--freq", "915M", "--samp-rate", "500k")
    usrp = rig.spawn(*python, HERE / "uhd_stand_in.py", "uhd_transceiver.py", *options)
    other = rig.spawn(*python, "soapy_transceiver.py", *options, "--device", device, "--text", "hi")

    def has_printed(end, text):
        assert end.process.poll() is None, end.log
        return text * 2 in end.output

    wait_until(lambda: has_printed(usrp, b"hi\n") & has_printed(other, b"hello\n"), "the texts")
    for end in usrp, other:
        end.interrupt().ends()
