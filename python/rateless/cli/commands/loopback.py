"""rateless loopback"""

from __future__ import annotations

import contextlib
import dataclasses
import os
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from ...support.files import atomic_write
from ...transfer.output import interruptible
from ..common import (
    DECIBELS,
    PROBABILITY,
    Number,
    OutputFile,
    json_option,
    print_json,
    profile_option,
    seed_option,
)
from ..progress import progress

if TYPE_CHECKING:
    from ...apps.loopback import LoopbackReport
    from ...codec.code import Code

_STDOUT = Path("-")


@click.command("loopback", context_settings={"show_default": True})
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True), default="-")
@click.option(
    "-o",
    "--output",
    type=OutputFile(allow_dash=True),
    help="Where the received file goes; - is standard output. Without it, only measure.",
)
@click.option("--snr", "snr_db", type=DECIBELS, required=True, metavar="DB", help="SNR in dB.")
@profile_option
@seed_option
@click.option(
    "--channel",
    "fading",
    type=click.Choice(["awgn", "rayleigh"]),
    default="awgn",
    help="Noise alone, or a new Rayleigh fade for each block.",
)
@click.option("--loss", type=PROBABILITY, default=0, metavar="P", help="Share of blocks lost.")
@click.option("--ack-loss", type=PROBABILITY, default=0, metavar="P", help="Share of ACKs lost.")
@click.option(
    "--ack-delay",
    type=Number(0, 1e6),
    default=0,
    metavar="BLOCKS",
    help="Blocks that cross the channel before an ACK lands.",
)
@click.option(
    "--max-blocks",
    type=click.IntRange(1, 2**16),
    help="Give up on a message after this many blocks.  [default: enough for -19 dB]",
)
@click.option("--adaptive", is_flag=True, help="Weight each block for the gains fed back.")
@click.option("--threads", type=click.IntRange(1, 64), default=1, help="Decoder threads.")
@json_option
def command(
    file: str,
    output: Path | None,
    snr_db: float,
    code: Code,
    max_blocks: int | None,
    adaptive: bool,
    threads: int,
    as_json: bool,
    **channel: Any,
) -> None:
    """Send a file through a simulated channel.

    FILE is standard input if it is - or left out. The output appears only if all of it arrives.

    \b
    Example:
      rateless loopback photo.jpg -o copy.jpg --snr 3
    """
    from ...apps.loopback import Loopback

    if as_json and output == _STDOUT:
        raise click.UsageError("--json and -o - cannot share standard output")
    sending = {"max_blocks": max_blocks, "adaptive": adaptive}
    # Unbuffered, so that a read blocked on a pipe holds no lock when the process ends.
    with (
        open(0 if file == "-" else file, "rb", buffering=0) as source,
        _open_output(output) as write,
    ):
        try:
            link = Loopback(source, write, code, snr_db, channel, sending, {"threads": threads})
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        with progress(f"{snr_db:g} dB", _size(source), in_bytes=True) as display:
            report = link.run(display.advance)

    if as_json:
        print_json(dataclasses.asdict(report))
    else:
        impaired = channel["fading"] != "awgn" or channel["loss"] > 0
        click.echo(_describe(report, impaired), err=output == _STDOUT)


@contextlib.contextmanager
def _open_output(path: Path | None) -> Iterator[Callable[[bytes], object]]:
    if path == _STDOUT:
        with interruptible(sys.stdout.buffer) as file:
            yield file.write
    else:
        with atomic_write(path or os.devnull) as target, interruptible(target) as file:
            yield file.write


def _size(file: BinaryIO) -> int | None:
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _describe(report: LoopbackReport, impaired: bool) -> str:
    efficiency = f"{report.efficiency:.1%}"
    if impaired:
        efficiency += f" ({report.channel_efficiency:.1%} of what loss and fading left)"
    return (
        f"delivered   {report.payload_bytes:,} bytes in {report.seconds:.1f} s\n"
        f"messages    {report.messages:,} ({report.profile})\n"
        f"blocks      {report.blocks_sent:,.1f} ({report.symbols_sent:,} symbols)\n"
        f"rate        {report.bits_per_symbol:.3f} bits per symbol\n"
        f"capacity    {report.capacity:.3f} bits per symbol at {report.snr_db:g} dB\n"
        f"efficiency  {efficiency}"
    )
