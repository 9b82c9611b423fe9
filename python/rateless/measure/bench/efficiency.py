"""Each profile's share of capacity, through Encoder and Decoder, with standard errors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...channel.model import Channel
from ...codec.code import Code
from . import Column, Table
from ._messages import Percentage, efficiency

SLOW = True


class _Series(NamedTuple):
    """One column of a table."""

    heading: str
    profile: str
    messages: int  # at each SNR
    fading: str = "awgn"
    misreport_db: float = 0.0
    single_pass: bool = False

    def measure(self, snr_db: float, quick: bool) -> Percentage:
        code, channel = Code.from_profile(self.profile), Channel(snr_db, self.fading)
        messages = max(2, self.messages // 20) if quick else self.messages
        mode = "fast" if self.single_pass else "accurate"
        return efficiency(
            code, channel, messages, None, self.misreport_db, mode=mode, soft=not self.single_pass
        )


def _mean(shares: Sequence[Percentage]) -> Percentage:
    values, errors = zip(*shares, strict=True)
    return Percentage(sum(values) / len(shares), math.hypot(*errors) / len(shares))


def _table(
    title: str, snrs_db: Sequence[float], cases: list[_Series], quick: bool, summed: bool = True
) -> Table:
    columns = [Column("snr_db", "SNR dB")]
    for case in cases:
        columns.append(Column(case.heading, case.heading, ".1f"))
        columns.append(Column(f"{case.heading} error", "±", ".2f"))
    table = Table(f"{title}, in percent of capacity", columns)

    def add(label: float | str, shares: Sequence[Percentage]) -> None:
        figures = [figure for share in shares for figure in share]
        table.add(**{c.key: v for c, v in zip(columns, [label, *figures], strict=True)})

    rows = [[case.measure(snr_db, quick) for case in cases] for snr_db in snrs_db]
    for snr_db, row in zip(snrs_db, rows, strict=True):
        add(float(snr_db), row)
    if summed:
        add("mean", [_mean(column) for column in zip(*rows, strict=True)])
        add("worst", [min(column) for column in zip(*rows, strict=True)])
    return table


def run(quick: bool) -> list[Table]:
    folded = [
        _Series("bulk", "bulk", 10),
        _Series("wide", "wide", 8),
        _Series("packet", "packet", 80),
    ]
    few = [case._replace(messages=case.messages // 4) for case in folded[1:]]
    receivers = [
        _Series("true", "bulk", 4),
        _Series("-1 dB", "bulk", 4, misreport_db=-1),
        _Series("+1 dB", "bulk", 4, misreport_db=1),
    ]
    paper = [_Series(name, name, 30) for name in ("paper3", "paper4")]
    fading = [_Series("bulk", "bulk", 60, "rayleigh")]
    fast = [_Series("single pass", "fast", 10, single_pass=True), _Series("iterative", "fast", 4)]
    return [
        _table("White noise", np.arange(0, 25.1, 5 if quick else 1.25).tolist(), folded, quick),
        _table("fast", range(0, 23, 11 if quick else 1), fast, quick),
        _table("Outside that range", [-10, -5, -2.5, 30, 40], [folded[0], *few], quick, False),
        _table("Rayleigh fading, block by block", range(5, 26, 5), fading, quick),
        _table("bulk, with the noise misreported", range(-5, 26, 5), receivers, quick),
        _table("The paper's codes", range(-2, 6), paper, quick),
    ]
