"""The LTE turbo decoder as a GNU Radio block."""

from .. import _turbo_blocks
from ..lte.arguments import as_iterations, as_mode
from .scheduler import supervise_compiled
from .turbo_encoder import turbo_format


class turbo_decoder(_turbo_blocks.turbo_decoder):
    """Decodes each PDU of float LLRs (positive for 1) on port `pdus` into a payload PDU.

    The format arguments must match turbo_encoder's. With a `crc`, decoding stops once it passes,
    and payloads that never do leave by the port `fail`. The metadata gains `iterations`.
    """

    def __init__(
        self,
        block_size: int = 6144,
        crc: str | None = None,
        *,
        iterations: int = 6,
        mode: str = "fast",
        packed: bool = True,
        coded_bits: int = 0,
        rv: int = 0,
    ) -> None:
        pdu_format = turbo_format(block_size, crc, packed, coded_bits, rv)
        super().__init__(pdu_format, as_iterations(iterations), as_mode(mode))

    def set_iterations(self, iterations: int) -> None:
        self._set_iterations(as_iterations(iterations))

    def set_mode(self, mode: str) -> None:
        self._set_mode(as_mode(mode))


supervise_compiled(turbo_decoder)
