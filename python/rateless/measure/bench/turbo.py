"""The turbo codec's speed on each SIMD path beside IT++, one codeword a call from Python."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ... import lte
from ...lte.arguments import Bits, Llrs
from ...support.table import Column, Table
from ._frames import noisy_frames
from ._peer import itpp_codec
from ._timing import cpu_seconds_in_turn

_ITERATIONS = 6
_COLUMNS = [
    Column("codec", "codec"),
    Column("path", "path"),
    Column("mbit_per_s", "Mbit/s", ".2f"),
    Column("times_itpp", "× IT++", ".1f"),
    Column("ebn0_db", "Eb/N0 dB", ".1f"),
    Column("frames", "frames"),
    Column("fer", "FER", ".4f"),
]

# Block size: the Eb/N0, in dB, at which max-log and log-MAP each lose about one frame in 100.
_OPERATING_POINTS = {40: (3.2, 3.2), 768: (1.1, 1.0), 6144: (0.7, 0.5)}


class _Contender(NamedTuple):
    name: str
    path: str | None
    decode: Callable[[Llrs], Bits]
    ebn0_db: float
    test_bits: int


def _decoders(block_size: int) -> Iterator[_Contender]:
    max_log_db, log_map_db = _OPERATING_POINTS[block_size]
    for metric, ebn0_db in ("LOGMAX", max_log_db), ("LOGMAP", log_map_db):
        if codec := itpp_codec(block_size, _ITERATIONS, metric):
            yield _Contender(
                f"IT++ {metric}", None, codec.decode, ebn0_db, 64 * block_size + 50_000
            )
    for mode, ebn0_db in ("fast", max_log_db), ("accurate", log_map_db):
        for path in lte.simd_paths():
            decode = partial(lte.decode, iterations=_ITERATIONS, mode=mode, simd=path)
            yield _Contender(mode, path, decode, ebn0_db, 2000 * block_size + 200_000)


def _frame_error_rate(decoder: _Contender, block_size: int, frames: int) -> float:
    errors = 0
    for bits, llr in noisy_frames(block_size, decoder.ebn0_db, frames):
        decoded = np.array([decoder.decode(codeword) for codeword in llr])
        errors += int(np.any(decoded != bits, axis=1).sum())
    return errors / frames


def _on_each_in_turn(function: Callable[..., Bits], inputs: Bits | Llrs) -> Callable[[], Bits]:
    return partial(next, map(function, cycle(list(inputs))))


def _measure(block_size: int, quick: bool) -> Table:
    decoders = list(_decoders(block_size))
    bits, llr = next(noisy_frames(block_size, _OPERATING_POINTS[block_size][0], count=4))
    works = [_on_each_in_turn(decoder.decode, llr) for decoder in decoders]
    seconds = cpu_seconds_in_turn([*works, _on_each_in_turn(lte.encode, bits)], 0.1 if quick else 5)
    yardstick = seconds[0] if decoders[0].name == "IT++ LOGMAX" else None

    table = Table(f"Turbo code, K = {block_size}, {_ITERATIONS} iterations", _COLUMNS)

    def add(time: float, **values: object) -> None:
        speeds = {
            "mbit_per_s": block_size / time / 1e6,
            "times_itpp": yardstick and yardstick / time,
        }
        table.add(block_size=block_size, **speeds, **values)

    for decoder, time in zip(decoders, seconds[:-1], strict=True):
        frames = decoder.test_bits // block_size // (60 if quick else 1)
        fer = _frame_error_rate(decoder, block_size, frames)
        add(
            time,
            codec=decoder.name,
            path=decoder.path,
            ebn0_db=decoder.ebn0_db,
            frames=frames,
            fer=fer,
        )
    add(seconds[-1], codec="encoder")
    return table


def run(quick: bool) -> list[Table]:
    return [_measure(block_size, quick) for block_size in _OPERATING_POINTS]
