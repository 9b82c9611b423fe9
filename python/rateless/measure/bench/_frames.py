"""Random turbo codewords, as a BPSK demapper would deliver them."""

from collections.abc import Iterator

import numpy as np

from ... import lte
from ...channel.noise import noise
from ...lte.arguments import Bits, Llrs

_BITS_AT_ONCE = 400_000  # bounds the memory, whatever the number of frames


def noisy_frames(
    block_size: int, ebn0_db: float, count: int, rate: float | None = None
) -> Iterator[tuple[Bits, Llrs]]:
    """Batches of bits and their LLRs, punctured to `rate` if given.

    Every call sends the same bits through the same noise, so that decoders can be compared.
    """
    random = np.random.default_rng(block_size)
    length = 3 * (block_size + 4) if rate is None else round(block_size / rate)
    mean = 4 * block_size / length * 10 ** (ebn0_db / 10)
    step = _BITS_AT_ONCE // block_size
    for first in range(0, count, step):
        bits = random.integers(0, 2, (step, block_size), np.uint8)[: count - first]
        sent = lte.encode(bits)
        if rate is not None:
            sent = lte.rate_match(sent, length)
        parts = noise(random, (sent.size + 1) // 2, 4 * mean).view(np.float32)
        llr = parts[: sent.size].reshape(sent.shape)
        llr += sent * np.float32(2 * mean) - np.float32(mean)
        yield bits, llr if rate is None else lte.rate_recover(llr, block_size)
