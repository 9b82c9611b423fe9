from typing import ClassVar

from gnuradio import gr

class burst_modulator(gr.basic_block):
    occupied_fraction: ClassVar[float]
    rms: ClassVar[float]
    def __init__(
        self, link_id: int = 0, max_symbols: int = 65536, feedback_interval: float = 0.01
    ) -> None: ...

class burst_demodulator(gr.basic_block):
    def __init__(self, link_id: int = 0) -> None: ...
