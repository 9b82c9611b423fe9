"""Each profile's share of capacity on white noise, through Encoder and Decoder."""

from typing import NamedTuple

import numpy as np

from ...codec.code import Code
from . import Column, Table
from ._messages import efficiency

SLOW = True


class _Variation(NamedTuple):
    heading: str
    profile: str
    parts: int = 1
    misreport_db: float = 0.0
    soft: bool = True


def _table(title: str, snrs_db: list[float], variations: list[_Variation], bits: int) -> Table:
    """One column for each variation, from about `bits` of payload at each SNR."""
    columns = [Column(each.heading, each.heading, ".1f") for each in variations]
    table = Table(f"{title}, in percent of capacity", [Column("snr_db", "SNR dB", "g"), *columns])
    for snr_db in snrs_db:
        row = {}
        for heading, profile, *options in variations:
            code = Code.from_profile(profile)
            messages = max(1, bits // (8 * code.payload_bytes))
            row[heading] = 100 * efficiency(code, snr_db, messages, *options)  # type: ignore[arg-type]
        table.add(snr_db=snr_db, **row)
    return table


def run(quick: bool) -> list[Table]:
    bits = 200_000 if quick else 4_000_000
    folded = [_Variation(name, name) for name in ("wide", "packet")]
    hard = [_Variation(f"{name}, soft=False", name, soft=False) for name in ("wide", "packet")]
    misreported = [
        _Variation(f"{name}, {db:+} dB", name, misreport_db=db)
        for name in ("wide", "packet")
        for db in (-1, 1)
    ]
    paper = [_Variation(name, name, parts=8) for name in ("paper3", "paper4")]
    return [
        _table("Whole blocks", [-5, *np.arange(0, 25.1, 2.5).tolist()], folded + hard, bits),
        _table("Between those points", np.arange(1.25, 25, 2.5).tolist(), folded, bits),
        _table("Outside the range", [-12, 30, 40], folded, bits // 8),
        _table("Noise variance misreported", [-5, 0, 5, 10, 15, 20, 25], misreported, bits),
        _table("Eighths of a block", np.arange(-2, 5.1, 0.5).tolist(), paper, bits // 2),
    ]
