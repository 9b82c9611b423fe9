"""The turbo decoder's error rates, beside IT++'s unwindowed floating-point decoder."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ... import lte
from ...lte.arguments import Bits, Llrs
from ...support.table import Column, Table
from ._frames import noisy_frames
from ._peer import itpp_counterpart

SLOW = True

_COLUMNS = [
    Column("codec", "codec"),
    Column("block_size", "K"),
    Column("iterations", "iterations"),
    Column("ebn0_db", "Eb/N0 dB", ".1f"),
    Column("frames", "frames"),
    Column("fer", "FER", ".2e"),
    Column("ber", "BER", ".2e"),
]

# Mode, block size, iterations, Eb/N0 in dB, frames, and whether IT++ decodes them too.
_POINTS = [
    ("fast", 6144, 6, 0.6, 2000, False),
    ("fast", 6144, 6, 0.7, 20000, False),
    ("accurate", 6144, 6, 0.5, 20000, False),
    ("accurate", 6144, 6, 0.6, 10000, False),
    ("accurate", 6144, 16, 0.2, 4000, False),
    ("accurate", 6144, 16, 0.3, 8000, False),
    ("fast", 768, 6, 0.9, 5000, True),
    ("fast", 768, 6, 1.0, 5000, True),
    ("fast", 768, 6, 1.1, 5000, True),
    ("accurate", 768, 6, 0.9, 5000, True),
]


def _error_rates(
    decode: Callable[[Llrs], Bits], block_size: int, ebn0_db: float, frames: int
) -> dict[str, float]:
    batches = noisy_frames(block_size, ebn0_db, frames)
    wrong = np.concatenate([np.sum(decode(llr) != bits, axis=1) for bits, llr in batches])
    return {"fer": np.count_nonzero(wrong) / frames, "ber": float(wrong.mean()) / block_size}


def run(quick: bool) -> list[Table]:
    table = Table("Turbo code at rate 1/3, BPSK in white noise", _COLUMNS)
    for mode, block_size, iterations, ebn0_db, full_frames, with_peer in _POINTS:
        frames = full_frames // (100 if quick else 1)
        decoders: dict[str, Callable[[Llrs], Bits]] = {
            mode: partial(lte.decode, iterations=iterations, mode=mode)
        }
        if with_peer and (peer := itpp_counterpart(mode, block_size, iterations)):
            decoders[f"{mode}, by IT++"] = peer
        for name, decode in decoders.items():
            table.add(
                codec=name,
                block_size=block_size,
                iterations=iterations,
                ebn0_db=ebn0_db,
                frames=frames,
                **_error_rates(decode, block_size, ebn0_db, frames),
            )
    return [table]
