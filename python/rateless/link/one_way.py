"""How much to send when no ACK will come."""

import functools
import math

import numpy as np

from ..channel.model import Channel
from ..codec.code import Code
from ..codec.decoder import Decoder
from .trial import Trial

_MARGIN_DB = 1.0
_MARGIN = 1.05
_TRIALS = 4


@functools.lru_cache(maxsize=64)
def parts_for_snr(code: Code, snr_db: float, max_blocks: int) -> int:
    """The parts that get a message through at this SNR, with a margin.

    It is found by trial, which holds for any code, also outside the range it was designed for.
    """
    rng, most = np.random.default_rng(0), 0
    for _ in range(_TRIALS):
        trial = Trial(Decoder(code), Channel(max(snr_db - _MARGIN_DB, -100)), rng)
        if not trial.until_decoded(max_blocks):
            raise ValueError(f"{snr_db:g} dB is too low: a message takes over {max_blocks} blocks")
        most = max(most, len(trial.heard))
    return math.ceil(_MARGIN * most)
