"""A rateless message on a moving channel, where each answer comes a round trip late.

The sender sends as many parts as it was last asked for. Other messages fill the air while it waits,
as other HARQ processes do in LTE. The receiver's requests use only the channel's mean SNR.
"""

import itertools
import math

import numpy as np

from ..channel.moving import PERIOD_SUBFRAMES, ROUND_TRIP_SUBFRAMES, SUBFRAME_SYMBOLS, MovingChannel
from ..phy.trial import Trial

# Asking for too little costs only a turn. So a request is what would do at this many times the
# mean SNR, which the channel exceeds for 9% of the time.
_HOPED_GAIN = 2.0
_LEAST_GROWTH = 0.01  # of what has been sent, which bounds the number of turns


def send_in_turns(
    trial: Trial, channel: MovingChannel, rng: np.random.Generator, most_blocks: int
) -> bool:
    """Whether the payload arrived. All of a turn is paid for, even if less would have done."""
    code, snrs_db = trial.decoder.code, channel.histories_db(rng, 1)[:, 0]
    size, per_block = code.block_symbols, code.parts_per_block
    hoped_symbols = 8 * code.payload_bytes / math.log2(1 + _HOPED_GAIN * channel.snr)
    hoped_parts = hoped_symbols / size * per_block
    sent, subframe = 0, 0.0
    while sent < most_blocks * per_block:
        missing = 1 - trial.decoder.progress
        count = max(1, int(missing * hoped_parts), int(_LEAST_GROWTH * sent))
        parts = range(sent, min(sent + count, most_blocks * per_block))
        for m, of_block in itertools.groupby(parts, lambda part: part // per_block):
            places = [part % per_block for part in of_block]
            span = slice(size * places[0] // per_block, size * (places[-1] + 1) // per_block)
            trial.channel.set_snr_db(snrs_db[int(subframe) % PERIOD_SUBFRAMES])
            list(trial.send(m, [span]))
            subframe += (span.stop - span.start) / SUBFRAME_SYMBOLS
        sent = parts.stop
        if (decoded := trial.decoder.decode()) is not None:
            return decoded == trial.payload
        subframe = math.ceil(subframe) - 1 + ROUND_TRIP_SUBFRAMES
    return False
