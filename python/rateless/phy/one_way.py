"""How much to send when no ACK will come."""

import functools
import math

import numpy as np

from ..channel.model import Channel
from ..codec.code import Code
from ..codec.decoder import Decoder
from ..link.wire.packet import MAX_BLOCKS
from .trial import Trial

# What the modem loses by having to estimate the channel.
_MODEM_LOSS_DB = 1.0
# Its codewords are a quarter as long, unless those would be shorter than any turbo block.
_STAND_IN_VARIANT = 5
# The margin above the mean need, if the stand-in is no shorter than the message. It shrinks with
# their ratio, and would be nothing for codewords of _STEADY_BITS.
_DEVIATIONS, _STEADY_BITS = 6.0, 8000
# The trials stop after about 0.2 s of work.
_TRIAL_PARTS = 1500
_FEWEST_TRIALS, _MOST_TRIALS = 2, 64


@functools.lru_cache(maxsize=64)
def parts_for_snr(code: Code, snr_db: float, max_blocks: int = MAX_BLOCKS) -> int:
    """The parts with which fewer than one message in a hundred fails at this SNR.

    It is found by trial, which holds for any code and decoder, also outside the range that it was
    designed for. A few trials would never meet an unlucky message, so they use shorter codewords:
    luck grows as 1 / √length, and what is rare for the message is common for its stand-in.
    `rateless bench min-snr` checks the result.
    """
    stand_in = code.variant(_STAND_IN_VARIANT)
    needs = _needs(stand_in, Channel(max(snr_db - _MODEM_LOSS_DB, -100)), max_blocks)
    if not needs:
        raise ValueError(f"{snr_db:g} dB is too low: a message takes over {max_blocks} blocks")
    deviations = _DEVIATIONS * stand_in.info_bits * (1 / code.info_bits - 1 / _STEADY_BITS)
    blocks = (np.mean(needs) + deviations * np.std(needs, ddof=1)) / stand_in.parts_per_block
    parts = math.ceil(blocks * code.parts_per_block)
    return min(parts, MAX_BLOCKS * code.parts_per_block)


def bits_per_symbol_at(code: Code, snr_db: float) -> float:
    return _rate(code, parts_for_snr(code, snr_db))


def _rate(code: Code, parts: int) -> float:
    return code.layers * code.info_bits * code.parts_per_block / (parts * code.block_symbols)


def _needs(code: Code, channel: Channel, max_blocks: int) -> list[int]:
    """The parts that some random messages take; nothing if one takes too many."""
    if channel.capacity() < _rate(code, max_blocks * code.parts_per_block):
        return []
    needs: list[int] = []
    rng = np.random.default_rng(0)
    while len(needs) < _FEWEST_TRIALS or (len(needs) < _MOST_TRIALS and sum(needs) < _TRIAL_PARTS):
        trial = Trial(Decoder(code), channel, rng)
        if not trial.until_decoded(max_blocks, parts_per_block=code.parts_per_block):
            return []
        needs.append(len(trial.heard))
    return needs
