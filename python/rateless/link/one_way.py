"""How much to send when no ACK will come."""

import functools
import math

import numpy as np

from ..code import Code
from ..decoder import Decoder
from ..encoder import Encoder
from .channel import noise
from .packet import Parts

_MARGIN_DB = 1.0
_MARGIN = 1.05
_TRIALS = 4


@functools.lru_cache(maxsize=64)
def parts_for_snr(code: Code, snr_db: float, max_blocks: int) -> int:
    """The parts that get a message through at this SNR, with a margin.

    It is found by trial, which holds for any code, also outside the range it was designed for.
    """
    rng = np.random.default_rng(0)
    noise_var = 10 ** ((_MARGIN_DB - snr_db) / 10)
    parts = Parts(code)

    def trial() -> int:
        encoder, decoder = Encoder(code, rng.bytes(code.payload_bytes)), Decoder(code)
        for block in range(max_blocks):
            received = encoder.block(block) + noise(rng, code.block_symbols, noise_var)
            for part in parts.rest_of_block(block * parts.per_block):
                _, span = parts.locate(range(part, part + 1))
                decoder.add(block, received[span], noise_var=noise_var, offset=span.start)
                if decoder.decode() is not None:
                    return part + 1
        raise ValueError(f"{snr_db:g} dB is too low: a message takes over {max_blocks} blocks")

    return math.ceil(_MARGIN * max(trial() for _ in range(_TRIALS)))
