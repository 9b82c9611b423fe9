"""rateless demo"""

from __future__ import annotations

import dataclasses
import io
import os
import sys
from typing import TYPE_CHECKING

import click

from ...support.table import print_table
from ..common import json_option, print_json, profile_option
from ..progress import progress

if TYPE_CHECKING:
    from ...apps.loopback import LoopbackReport
    from ...codec.code import Code

_SNRS_DB = (-5, 0, 5, 10, 15, 20, 25)
_FILE_BYTES = 200_000
_BAR_PER_BIT = 4
_HEADER = ["  SNR", "blocks", "bits/symbol", "capacity", "efficiency", "rate (#) and capacity (-)"]


@click.command("demo")
@profile_option
@json_option
def command(code: Code, as_json: bool) -> None:
    """Watch the rate follow the channel.

    Sends the start of the Python interpreter's own file at SNRs from -5 to 25 dB.

    \b
    Example:
      rateless demo
    """
    from ...apps.loopback import Loopback

    path = os.path.realpath(sys.executable)
    with open(path, "rb") as file:
        data = file.read(_FILE_BYTES)

    def send_at(snr_db: float) -> LoopbackReport:
        with progress(f"{snr_db} dB", len(data), in_bytes=True) as display:
            return Loopback(io.BytesIO(data), lambda _: None, code, snr_db).run(display.advance)

    if as_json:
        print_json({"runs": [dataclasses.asdict(send_at(snr_db)) for snr_db in _SNRS_DB]})
        return
    click.echo(f"Sending {len(data):,} bytes of {path} with the profile {code.name!r}.")
    click.echo("The sender is not told the SNR: it sends blocks until it hears an ACK.\n")
    print_table(_HEADER, (_row(send_at(snr_db)) for snr_db in _SNRS_DB))
    click.echo("\nEvery copy had the SHA-256 of the original.")


def _row(report: LoopbackReport) -> list[str]:
    bar = "#" * round(report.bits_per_symbol * _BAR_PER_BIT)
    return [
        f"{report.snr_db:.0f} dB",
        f"{report.blocks_sent:.0f}",
        f"{report.bits_per_symbol:.2f}",
        f"{report.capacity:.2f}",
        f"{report.efficiency:.0%}",
        bar.ljust(round(report.capacity * _BAR_PER_BIT), "-").ljust(len(_HEADER[-1])),
    ]
