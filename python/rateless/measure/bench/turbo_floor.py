"""A search for error floors that windows or fixed point add, at every block size and path."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np

from ... import lte
from ...support.table import Column, Table
from ._frames import noisy_frames
from ._peer import itpp_counterpart

SLOW = True

_COLUMNS = [
    Column("rate", "rate", ".2f"),
    Column("mode", "mode"),
    Column("path", "path"),
    Column("frames", "frames"),
    Column("lost", "lost"),
    Column("lost_by_us_alone", "not by IT++"),
    Column("worst_size_lost", "most at one K"),
    Column("worst_size", "K"),
]

_MODES = ("fast", "accurate")

# Code rate: the Eb/N0, in dB, by which the waterfall of an endless block would be over.
_THRESHOLDS_DB = {1 / 3: 0.6, 0.5: 1.4, 0.75: 2.9, 0.9: 4.8}


def _losses(block_size: int, rate: float, frames: int) -> dict[tuple[str, str], list[bool]]:
    """For each mode and path, an entry for each frame lost: whether IT++ decoded that frame."""
    ebn0_db = _THRESHOLDS_DB[rate] + 28 / block_size**0.5  # short blocks have gentler slopes
    losses = defaultdict(list)
    batches = noisy_frames(block_size, ebn0_db, frames, rate)
    for (bits, llr), mode in ((batch, mode) for batch in batches for mode in _MODES):
        lost = {
            path: np.any(lte.decode(llr, mode=mode, simd=path) != bits, axis=1)
            for path in lte.simd_paths()
        }
        # IT++ is hundreds of times slower, so it sees only the frames that matter.
        suspects = np.any(list(lost.values()), axis=0)
        rescued = np.zeros_like(suspects)
        if suspects.any() and (peer := itpp_counterpart(mode, block_size)):
            rescued[suspects] = np.all(peer(llr[suspects]) == bits[suspects], axis=1)
        for path, is_lost in lost.items():
            losses[mode, path].extend(rescued[is_lost].tolist())
    return losses


def run(quick: bool) -> list[Table]:
    sizes, frames = (lte.BLOCK_SIZES[::17], 20) if quick else (lte.BLOCK_SIZES, 500)
    table = Table(f"Frames lost past the waterfall, {frames} at each of {len(sizes)} K", _COLUMNS)
    has_peer = itpp_counterpart("fast", sizes[0]) is not None
    for rate in _THRESHOLDS_DB:
        by_size = {size: _losses(size, rate, frames) for size in sizes}
        for key in product(_MODES, lte.simd_paths()):
            alone = Counter({size: sum(losses[key]) for size, losses in by_size.items()})
            ((worst_size, worst_count),) = alone.most_common(1)
            table.add(
                rate=rate,
                mode=key[0],
                path=key[1],
                frames=frames * len(sizes),
                lost=sum(len(losses[key]) for losses in by_size.values()),
                lost_by_us_alone=alone.total() if has_peer else None,
                worst_size_lost=worst_count or None,
                worst_size=worst_size if worst_count else None,
            )
    return [table]
