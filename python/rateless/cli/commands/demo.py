"""rateless demo"""

from __future__ import annotations

import dataclasses
import io
import os
import sys
from typing import TYPE_CHECKING

import click

from ..common import Failure, json_option, print_json, profile_option
from ..progress import progress_bar

if TYPE_CHECKING:
    from ...code import Code
    from ...loopback import Report

_SNRS_DB = (-5, 0, 5, 10, 15, 20, 25)
_FILE_BYTES = 200_000
_BAR_PER_BIT = 4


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
    from ...loopback import Loopback, TransferError

    def say(line: str) -> None:
        if not as_json:
            click.echo(line)

    path = os.path.realpath(sys.executable)
    with open(path, "rb") as file:
        data = file.read(_FILE_BYTES)
    say(f"Sending {len(data):,} bytes of {path} with the profile {code.name!r}.")
    say("The sender is not told the SNR: it sends blocks until it hears an ACK.\n")
    say("   SNR  blocks  bits/symbol  capacity  efficiency  rate (#) and capacity (-)")
    reports = []
    for snr_db in _SNRS_DB:
        link = Loopback(io.BytesIO(data), lambda _: None, code, snr_db)
        try:
            with progress_bar(f"{snr_db} dB", len(data), in_bytes=True) as advance:
                reports.append(link.run(advance))
        except TransferError as error:
            raise Failure(str(error)) from None
        say(_row(reports[-1]))
    say("\nEvery copy had the SHA-256 of the original.")
    if as_json:
        print_json({"runs": [dataclasses.asdict(report) for report in reports]})


def _row(report: Report) -> str:
    bar = "#" * round(report.bits_per_symbol * _BAR_PER_BIT)
    return (
        f"{report.snr_db:3.0f} dB {report.blocks_sent:7.0f} {report.bits_per_symbol:12.2f} "
        f"{report.capacity:9.2f} {report.efficiency:11.0%}  "
        + bar.ljust(round(report.capacity * _BAR_PER_BIT), "-")
    )
