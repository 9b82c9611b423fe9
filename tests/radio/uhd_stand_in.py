"""Takes the place of GNU Radio's UHD blocks, and accepts only what their bindings accept.

No UHD device is ever constructed, since that searches the network.

As a script, it runs a flowgraph with `rateless air` for its USRP: uhd_stand_in.py FILE.py ARGS
"""

import contextlib
import re
import runpy
import sys

from gnuradio import gr, uhd
from gnuradio.rateless.measure.processes.rig import AIR
from gnuradio.rateless.radio.radio import Radio
from gnuradio.rateless.radio.settings import RadioSettings, Spec, Tuning

REAL = {"usrp_sink": uhd.usrp_sink, "usrp_source": uhd.usrp_source}


def check_signature(real, name, arguments):
    """pybind11 lists each overload in the docstring, and takes an int for a float."""
    given = [type(argument).__name__ for argument in arguments]
    for parameters in re.findall(rf"{name}\(self: [\w.]+(.*)\) ->", getattr(real, name).__doc__):
        wanted = re.findall(r", \w+: [\w.]*?(\w+)( =|(?=,)|$)", parameters)
        pairs = zip(given, (kind for kind, _ in wanted), strict=False)
        fits = all(kind == formal or (kind, formal) == ("int", "float") for kind, formal in pairs)
        if fits and len(given) <= len(wanted) and all(each for _, each in wanted[len(given) :]):
            return
    raise AssertionError(f"{real.__name__}.{name} does not take {given}")


def stand_in(kind, make_antenna):
    """A radio that tunes up to 6 GHz and samples at 100 MHz over a whole number.

    `make_antenna` gives the block that takes or makes its samples.
    """
    real, transmits = REAL[kind], kind == "usrp_sink"

    class StandIn(gr.hier_block2):
        made = None

        def __init__(self, *arguments):
            ports = (gr.io_signature(n, n, 8) for n in ((1, 0) if transmits else (0, 1)))
            super().__init__(kind, *ports)
            for name in "unique_id", "set_min_output_buffer":
                vars(self).pop(name, None)  # newer GNU Radios copy these here, past __getattr__
            check_signature(real, "__init__", arguments)
            self.arguments, self.set, self.antenna = arguments, {}, make_antenna()
            self.connect(*((self, self.antenna) if transmits else (self.antenna, self)))
            StandIn.made = self

        def __getattr__(self, name):
            if name in ("nitems_read", "nitems_written", "unique_id"):
                return getattr(self.antenna, name)
            if not name.startswith(("set_", "get_")):
                return super().__getattr__(name)

            def call(*arguments):
                check_signature(real, name, arguments)
                if name.startswith("set_"):
                    self.set[name[4:]] = arguments[name == "set_min_output_buffer" and -1]
                    return None
                return {
                    "get_antennas": lambda: ["TX/RX", "RX2"],
                    "get_gain_range": lambda: uhd.meta_range(0.0, 70.0, 1.0),
                    "get_freq_range": lambda: uhd.meta_range(42e6, 6.008e9, 1.0),
                    "get_bandwidth_range": lambda: uhd.meta_range(200e3, 56e6, 1.0),
                    "get_usrp_info": lambda: {"mboard_id": "B200"},
                    "get_center_freq": lambda: min(self.set["center_freq"], 6e9),
                    "get_samp_rate": lambda: 1e8 / min(512, round(1e8 / self.set["samp_rate"])),
                }[name]()

            return call

    return StandIn


if __name__ == "__main__":
    way = Tuning(Spec("zmq", AIR), 915e6)
    with contextlib.ExitStack() as stack:
        radio = Radio(RadioSettings(way, way, shared_frequency=True), stack)
        uhd.usrp_sink = stand_in("usrp_sink", lambda: radio.transmitter[0])
        uhd.usrp_source = stand_in("usrp_source", lambda: radio.source)
        del sys.argv[0]
        runpy.run_path(sys.argv[0], run_name="__main__")
