"""The LTE turbo encoder as a GNU Radio block."""

from .. import _turbo_blocks
from ..lte.arguments import as_block_size, as_optional_crc
from ..support.arguments import whole_number
from .scheduler import supervise_compiled

MAX_CODED_BITS = 2**20


def turbo_format(
    block_size: int, crc: str | None, packed: bool, coded_bits: int, rv: int
) -> _turbo_blocks.TurboFormat:
    return _turbo_blocks.TurboFormat(
        as_block_size(block_size),
        as_optional_crc(crc),
        bool(packed),
        whole_number("coded_bits", coded_bits, 0, MAX_CODED_BITS),
        whole_number("rv", rv, 0, 3),
    )


class turbo_encoder(_turbo_blocks.turbo_encoder):
    """Encodes each PDU on port `pdus` into a PDU of coded bits, one to a byte.

    A payload is `block_size` bits, less 24 when `crc` ("24A" or "24B") is to be appended; as
    bytes if `packed`, and otherwise one bit to a byte. The output is d0, d1 and d2 in turn, or
    `coded_bits` bits from redundancy version `rv` of LTE's rate matching.
    """

    def __init__(
        self,
        block_size: int = 6144,
        crc: str | None = None,
        *,
        packed: bool = True,
        coded_bits: int = 0,
        rv: int = 0,
    ) -> None:
        super().__init__(turbo_format(block_size, crc, packed, coded_bits, rv))


supervise_compiled(turbo_encoder)
