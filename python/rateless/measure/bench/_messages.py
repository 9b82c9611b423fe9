"""Whole messages through Encoder, white noise and Decoder, for the suites that measure them."""

import numpy as np

from ...channel.model import Channel
from ...codec.code import Code
from ...codec.decoder import Decoder
from ...link.packet import MAX_BLOCKS
from ...link.trial import Heard, Trial


def needed_blocks(
    code: Code,
    snr_db: float,
    rng: np.random.Generator,
    parts: int = 1,
    misreport_db: float = 0.0,
    soft: bool = True,
) -> list[Heard]:
    """Send one full random payload, and return all that the decoder took to deliver it."""
    trial = Trial(Decoder(code, soft=soft), Channel(snr_db), rng, misreport_db)
    if not trial.until_decoded(MAX_BLOCKS, parts_per_block=parts):
        raise RuntimeError(f"{code.name} did not deliver its payload at {snr_db} dB")
    return trial.heard


def efficiency(
    code: Code,
    snr_db: float,
    messages: int,
    parts: int = 1,
    misreport_db: float = 0.0,
    soft: bool = True,
) -> float:
    """Payload bits over symbols sent, as a share of capacity. The same arguments repeat it."""
    rng = np.random.default_rng([messages, round(1000 + 100 * snr_db) % 2**32])
    symbols = sum(
        len(heard.y)
        for _ in range(messages)
        for heard in needed_blocks(code, snr_db, rng, parts, misreport_db, soft)
    )
    return 8 * code.payload_bytes * messages / symbols / Channel(snr_db).capacity()
