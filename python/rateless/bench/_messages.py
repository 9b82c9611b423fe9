"""Whole messages through Encoder, white noise and Decoder, for the suites that measure them."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..code import Code
from ..decoder import Decoder
from ..encoder import Encoder
from ..link.channel import noise


class Heard(NamedTuple):
    """The arguments of one `Decoder.add`."""

    m: int
    y: NDArray[np.complex64]
    gain: complex
    noise_var: float
    offset: int


def noisy_blocks(
    encoder: Encoder, snr_db: float, rng: np.random.Generator, parts: int = 1
) -> Iterator[Heard]:
    """The message's blocks without end, each cut into `parts`."""
    noise_var = 10 ** (-snr_db / 10)
    size = encoder.code.block_symbols
    for m in count():
        y = encoder.block(m) + noise(rng, size, noise_var)
        for part in range(parts):
            offset = part * size // parts
            yield Heard(m, y[offset : (part + 1) * size // parts], 1.0, noise_var, offset)


def needed_blocks(
    code: Code,
    snr_db: float,
    rng: np.random.Generator,
    parts: int = 1,
    misreport_db: float = 0.0,
    soft: bool = True,
) -> list[Heard]:
    """Send one full random payload, and return all that the decoder took to deliver it."""
    payload = rng.bytes(code.payload_bytes)
    decoder = Decoder(code, soft=soft)
    blocks = noisy_blocks(Encoder(code, payload), snr_db, rng, parts)
    taken = []
    while (delivered := decoder.decode()) is None:
        heard = next(blocks)
        taken.append(heard._replace(noise_var=heard.noise_var * 10 ** (misreport_db / 10)))
        decoder.add(*taken[-1])
    if delivered != payload:
        raise RuntimeError(f"{code.name} delivered wrong bytes at {snr_db} dB")
    return taken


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
    return float(8 * code.payload_bytes * messages / symbols / np.log2(1 + 10 ** (snr_db / 10)))
