"""The speed of a whole loopback: source, sender, channel, receiver and scheduler together."""

import io
from collections.abc import Callable
from functools import partial

import numpy as np

from ...apps.loopback import Loopback
from ...codec.code import Code
from ...support.table import Column, Table
from ._frames import noisy_frames
from ._peer import itpp_codec
from ._timing import cpu_seconds_in_turn

_SNR_DB = 10
_YARDSTICK_BITS = 6144
_YARDSTICK_CALLS = 40  # a single one is too short to sample a shared machine's speed


def _send(data: bytes, code: Code) -> None:
    Loopback(io.BytesIO(data), lambda _: None, code, _SNR_DB).run()


def run(quick: bool) -> list[Table]:
    data = np.random.default_rng(0).bytes(200_000 if quick else 3_000_000)
    table = Table(
        f"Loopback of {len(data):,} bytes at {_SNR_DB} dB, in the CPU time of all threads",
        [
            Column("profile", "profile"),
            Column("mbit_per_s", "Mbit/s", ".1f"),
            Column("times_itpp", "× IT++", ".1f"),
        ],
    )
    profiles = "wide", "bulk"
    works: list[Callable[[], object]] = [
        partial(_send, data, Code.from_profile(name)) for name in profiles
    ]
    _, (llr,) = next(noisy_frames(_YARDSTICK_BITS, ebn0_db=0.7, count=1))
    if codec := itpp_codec(_YARDSTICK_BITS):
        works.append(lambda: [codec.decode(llr) for _ in range(_YARDSTICK_CALLS)])
    seconds = cpu_seconds_in_turn(works, 0.0)
    for name, time in zip(profiles, seconds, strict=False):
        speed = 8 * len(data) / time
        ratio = speed * seconds[-1] / (_YARDSTICK_CALLS * _YARDSTICK_BITS) if codec else None
        table.add(profile=name, mbit_per_s=speed / 1e6, times_itpp=ratio)
    return [table]
