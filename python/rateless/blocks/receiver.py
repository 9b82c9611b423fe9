"""The whole receiving end as one GNU Radio block."""

from gnuradio import gr

from ..codec.code import CodeLike
from .packet_input import DEFAULT_CODE
from .successive_decoder import successive_decoder


class receiver(gr.hier_block2):
    """Redundancy blocks in; PDUs, feedback and statistics out, as from successive_decoder."""

    def __init__(
        self, code: CodeLike | None = DEFAULT_CODE, combiner: str | None = None, threads: int = 1
    ) -> None:
        self._decoder = successive_decoder(code, combiner, threads)
        super().__init__(
            "rateless_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(0, 0, 0),
        )
        self.connect(self, self._decoder)
        for port in ("pdus", "feedback", "stats", "layers"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self._decoder, port, self, port)

    def malformed_count(self) -> int:
        return self._decoder.malformed_count()
