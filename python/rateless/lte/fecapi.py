"""The turbo code as objects for GNU Radio's own FEC blocks, such as fec.extended_encoder."""

from typing import Any

from .arguments import as_block_size, as_iterations, as_mode, as_optional_crc


def fec_encoder(block_size: int = 6144) -> Any:
    """A fec.generic_encoder that turns n bits into 3 n + 12.

    In a stream, n is `block_size`. A tagged or async frame may be any whole number of bytes up to
    that. Give each GNU Radio block its own object.
    """
    from .. import _turbo_blocks  # the rest of this package does without the scheduler

    return _turbo_blocks.fec_encoder(as_block_size(block_size))


def fec_decoder(
    block_size: int = 6144, iterations: int = 6, mode: str = "fast", crc: str | None = None
) -> Any:
    """The matching fec.generic_decoder. If frames end in a `crc`, it stops once that passes."""
    from .. import _turbo_blocks

    return _turbo_blocks.fec_decoder(
        as_block_size(block_size), as_iterations(iterations), as_mode(mode), as_optional_crc(crc)
    )
