"""The whole sending end as one GNU Radio block."""

from gnuradio import gr

from ..codec.code import CodeLike, as_code
from ..link.arq.send_window import DEFAULT_WINDOW
from ..link.arq.timed_sender import DEFAULT_TIMEOUT_S
from .block_weighting import block_weighting
from .layered_encoder import layered_encoder


class sender(gr.hier_block2):
    """PDUs and feedback in, packets and status out. The arguments are block_weighting's."""

    def __init__(
        self,
        code: CodeLike = "wide",
        window: int = DEFAULT_WINDOW,
        max_blocks: int | None = None,
        timeout: float = DEFAULT_TIMEOUT_S,
        min_snr_db: float | None = None,
        adaptive: bool = False,
    ) -> None:
        code = as_code(code)
        self._encoder = layered_encoder(code)
        self._weighting = block_weighting(code, window, max_blocks, timeout, min_snr_db, adaptive)
        super().__init__(
            "rateless_sender", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        )
        self.message_port_register_hier_in("pdus")
        self.message_port_register_hier_in("feedback")
        self.message_port_register_hier_out("status")
        self.msg_connect(self, "pdus", self._encoder, "pdus")
        self.msg_connect(self._encoder, "codewords", self._weighting, "codewords")
        self.msg_connect(self, "feedback", self._weighting, "feedback")
        self.msg_connect(self._encoder, "refusals", self._weighting, "refusals")
        self.msg_connect(self._weighting, "status", self, "status")
        self.connect(self._weighting, self)

    def symbols_sent(self) -> int:
        return self._weighting.symbols_sent()

    def malformed_count(self) -> int:
        return self._encoder.malformed_count() + self._weighting.malformed_count()
