"""How much to send when no ACK will come."""

import functools
import math
import statistics

import numpy as np

from ..channel.model import Channel
from ..codec.code import Code
from ..codec.decoder import Decoder
from .packet import MAX_BLOCKS
from .trial import Trial

# What the modem loses by having to estimate the channel.
_MODEM_LOSS_DB = 1.0
# The trials stop at about 0.1 s of work, counted in symbols; a part also costs some by itself.
_TRIAL_SYMBOLS = 400_000
_SYMBOLS_FOR_A_PART = 300
_TRIALS = range(2, 17)
# Fitted so that `rateless bench broadcast` finds the promise kept.
_LUCK, _LUCK_PER_BIT = 2.0, 0.8


@functools.lru_cache(maxsize=64)
def parts_for_snr(code: Code, snr_db: float, max_blocks: int = MAX_BLOCKS) -> int:
    """The parts with which fewer than one message in a hundred fails at this SNR.

    A few trials find the usual need, which holds for any code and decoder, also outside the range
    that it was designed for. They cannot find the unlucky messages, so those are calculated.
    """
    needs = _needs(code, snr_db, max_blocks)
    mean = statistics.fmean(needs)
    # By the normal approximation a codeword's luck falls as 1 / √K. At high rates the layers
    # limit each other, more symbols help less, and the same luck costs more of them.
    luck = (_LUCK + _LUCK_PER_BIT * _rate(code, mean)) / math.sqrt(code.info_bits)
    return max(math.ceil(mean * (1 + luck)), *needs)


def bits_per_symbol_at(code: Code, snr_db: float) -> float:
    return _rate(code, parts_for_snr(code, snr_db))


def _rate(code: Code, parts: float) -> float:
    return code.layers * code.info_bits * code.parts_per_block / (parts * code.block_symbols)


def _needs(code: Code, snr_db: float, max_blocks: int) -> list[int]:
    rng, channel = np.random.default_rng(0), Channel(max(snr_db - _MODEM_LOSS_DB, -100))
    possible = channel.capacity() > _rate(code, max_blocks * code.parts_per_block)
    needs: list[int] = []
    work = 0
    while len(needs) < _TRIALS.start or (len(needs) + 1 in _TRIALS and work < _TRIAL_SYMBOLS):
        trial = Trial(Decoder(code), channel, rng)
        if not (possible and trial.until_decoded(max_blocks)):
            raise ValueError(f"{snr_db:g} dB is too low: a message takes over {max_blocks} blocks")
        needs.append(len(trial.heard))
        work += trial.symbols + _SYMBOLS_FOR_A_PART * len(trial.heard)
    return needs
