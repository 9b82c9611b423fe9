"""Whole messages through Encoder, a channel and Decoder, for the suites that measure them."""

import math
from typing import NamedTuple

import numpy as np

from ...channel.capacity import awgn_capacity
from ...channel.model import Channel
from ...codec.code import Code
from ...codec.decoder import Decoder
from ...link.wire.packet import MAX_BLOCKS
from ...phy.trial import Heard, Trial


class Percentage(NamedTuple):
    """A share of capacity and its standard error, in percent."""

    value: float
    error: float


def needed_blocks(
    code: Code,
    channel: Channel,
    rng: np.random.Generator,
    parts: int | None = None,
    misreport_db: float = 0.0,
    soft: bool = True,
    mode: str = "accurate",
) -> list[Heard]:
    """Send one full random payload, and return all that the decoder took to deliver it.

    As on the link, blocks go in `code.parts_per_block` parts, and a faded one may be repeated.
    """
    trial = Trial(Decoder(code, mode=mode, soft=soft), channel, rng, misreport_db)
    feedback = "ack" if channel.fading == "awgn" else "repeats"
    if not trial.until_decoded(MAX_BLOCKS, feedback, parts or code.parts_per_block):
        raise RuntimeError(f"{code.name} did not deliver its payload at {channel.snr_db} dB")
    return trial.heard


def efficiency(
    code: Code,
    channel: Channel,
    messages: int,
    parts: int | None = None,
    misreport_db: float = 0.0,
    soft: bool = True,
    mode: str = "accurate",
) -> Percentage:
    """Payload bits over the capacity of the symbols sent. The same arguments repeat it."""
    costs = []
    for number in range(messages):
        rng = np.random.default_rng([number, round(10_000 + 100 * channel.snr_db)])
        heard = needed_blocks(code, channel, rng, parts, misreport_db, soft, mode)
        # The luck of the fades has a mean of zero (Wald's identity). Adding it to a message's cost
        # takes out most of the scatter, and no bias comes in.
        capacity = channel.capacity()
        fades = [abs(each.gain) ** 2 for each in heard if each.offset == 0]
        luck = code.block_symbols * sum(awgn_capacity(f * channel.snr) - capacity for f in fades)
        costs.append(capacity * sum(len(each.y) for each in heard) + luck)
    mean = float(np.mean(costs))
    value = 100 * 8 * code.payload_bytes / mean
    spread = float(np.std(costs)) / mean / math.sqrt(messages - 1) if messages > 1 else math.nan
    return Percentage(value, value * spread)
