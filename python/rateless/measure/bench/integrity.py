"""A million short messages and ten thousand long ones, counting any wrong byte delivered."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...channel.noise import noise
from ...codec.code import Code
from ...codec.decoder import Decoder
from ...codec.encoder import Encoder
from . import Column, Table

SLOW = True

# Drawing fresh noise would take longer than decoding, so blocks take random stretches of this much.
_NOISE_SAMPLES = 1 << 22


class _Batch(NamedTuple):
    profile: str
    sizes: tuple[int, int]  # the least and the most bytes
    snrs_db: tuple[float, float]
    messages: int


_CASES = (
    _Batch("paper3", (0, 64), (-2, 6), 800_000),
    _Batch("packet", (0, 64), (10, 25), 200_000),
    _Batch("bulk", (20_000, 24_474), (5, 25), 10_000),
)


def count_errors(case: _Batch, messages: int, seed: int = 0) -> dict[str, int]:
    """Each message is tried after every block until it is delivered, so it meets its threshold."""
    rng = np.random.default_rng(seed)
    profile, unit_noise = Code.from_profile(case.profile), noise(rng, _NOISE_SAMPLES, 1.0)
    sizes = range(case.sizes[0], case.sizes[1] + 1)
    codes = [profile.variant(profile.variant_for(size)) for size in sizes]
    wrong = failed_visits = 0
    for _ in range(messages):
        choice = int(rng.random() * len(sizes))
        code, payload = codes[choice], rng.bytes(sizes[choice])
        encoder, decoder = Encoder(code, payload), Decoder(code)
        noise_var, length = 10 ** (-rng.uniform(*case.snrs_db) / 10), code.block_symbols
        for m in itertools.count():
            start = int(rng.random() * (_NOISE_SAMPLES - length))
            heard = encoder.block(m) + math.sqrt(noise_var) * unit_noise[start : start + length]
            decoder.add(m, heard, noise_var=noise_var)
            if (delivered := decoder.decode()) is not None:
                break
        wrong += delivered != payload
        failed_visits += decoder._work()[0] - code.layers
    return {"delivered": messages, "failed_visits": failed_visits, "wrong": wrong}


def run(quick: bool) -> list[Table]:
    table = Table(
        "Messages decoded at their threshold",
        [
            Column("profile", "profile"),
            Column("most_bytes", "bytes, up to"),
            Column("delivered", "delivered"),
            Column("failed_visits", "failed visits to a layer"),
            Column("wrong", "delivered wrong"),
        ],
    )
    for case in _CASES:
        counts = count_errors(case, case.messages // (1000 if quick else 1))
        table.add(profile=case.profile, most_bytes=case.sizes[1], **counts)
    return [table]
