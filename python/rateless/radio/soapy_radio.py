"""The `soapy_radio` block."""

import contextlib

from gnuradio import gr

from .radio import Radio
from .settings import RadioSettings, Spec, Tuning


class soapy_radio(gr.hier_block2):
    """A SoapySDR device: bursts go in, and what it hears comes out, both at `sample_rate`.

    A frequency of None leaves that direction, and its port, out. With equal frequencies a
    half-duplex radio transmits when it is given a burst, and listens again once that has left.
    A gain of None is the lowest for transmitting, and a safe middle for receiving. `device_rate`
    is the radio's own; None chooses one.
    """

    def __init__(
        self,
        device: str = "",
        sample_rate: float = 1e6,
        tx_freq: float | None = None,
        rx_freq: float | None = None,
        tx_gain: float | None = None,
        rx_gain: float | None = None,
        tx_antenna: str = "",
        rx_antenna: str = "",
        device_rate: float | None = None,
    ) -> None:
        given = [hertz for hertz in (tx_freq, rx_freq) if hertz is not None]
        if not given or not min(given) > 0:
            raise ValueError("give a tx_freq, an rx_freq or both: there is no default frequency")
        if not sample_rate > 0:
            raise ValueError(f"sample_rate {sample_rate} is not positive")
        ports = (int(hertz is not None) for hertz in (tx_freq, rx_freq))
        super().__init__(
            "soapy_radio", *(gr.io_signature(n, n, gr.sizeof_gr_complex) for n in ports)
        )
        spec = Spec("soapy", device)
        settings = RadioSettings(
            Tuning(spec, tx_freq, tx_gain, tx_antenna) if tx_freq else None,
            Tuning(spec, rx_freq, rx_gain, rx_antenna) if rx_freq else None,
            sample_rate,
            device_rate=device_rate,
            shared_frequency=tx_freq == rx_freq,
        )
        # Its streams stop with the flowgraph, and the device closes with its last reference.
        self._radio = Radio(settings, contextlib.ExitStack())
        if tx_freq:
            (sink,) = self._radio.transmitter
            sink.on_stop = self._radio.finish_and_halt
            self.connect(self, sink)
        if rx_freq:
            self.connect(self._radio.source, self)

    def set_tx_gain(self, decibels: float) -> None:
        self._radio.set_gain(decibels, transmits=True)

    def set_rx_gain(self, decibels: float) -> None:
        self._radio.set_gain(decibels, transmits=False)
