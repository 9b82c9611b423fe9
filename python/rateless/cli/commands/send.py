"""rateless send"""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from ..common import DECIBELS, Number, OutputFile, json_option, profile_option
from ..radio_options import RadioOptions, radio_options, timeout_option

if TYPE_CHECKING:
    from ...codec.code import Code
    from ...transfer.traffic import Traffic

_LEAST_RECORD_BYTES = 4096  # each has a header; the link splits them as it needs


@click.command("send")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@radio_options
@click.option(
    "--min-snr",
    "min_snr_db",
    type=DECIBELS,
    metavar="DB",
    help="One-way: send enough for this SNR, and expect no answer.",
)
@click.option(
    "--spare",
    type=Number(0, 1000),
    metavar="PERCENT",
    help="One-way: add this much, which may then be lost.  [default: 12, more for a short file]",
)
@click.option(
    "--repeat",
    type=click.IntRange(min=1),
    metavar="N",
    help="One-way: send the file N times, for receivers that are late, unlucky or weak.",
)
@click.option(
    "-o",
    "--output",
    type=OutputFile(),
    help="Also receive the file that the other end sends at the same time.",
)
@click.option(
    "--stream", is_flag=True, help="Send what FILE gives as it comes, to `receive --stream`."
)
@profile_option
@timeout_option
@json_option
def command(
    file: str,
    min_snr_db: float | None,
    spare: float | None,
    repeat: int | None,
    output: Path | None,
    stream: bool,
    code: Code,
    timeout: float,
    as_json: bool,
    **radio: Any,
) -> None:
    """Send a file over a radio, to `rateless receive`.

    Unless it is one-way, success means that the receiver has checked the file's hash and written
    it. FILE is standard input if it is -. The link neither encrypts nor authenticates.

    \b
    Examples:
      rateless send photo.jpg --radio uhd:type=b200 --tx-freq 915M --rx-freq 920M
      rateless send photo.jpg --radio sigmf:photo.sigmf-meta --min-snr 5
    """
    options, one_way = RadioOptions(**radio), min_snr_db is not None
    if not options.radio.can_answer and not one_way:
        raise click.UsageError("a recording cannot answer, so it needs --min-snr DB")
    if (repeat or spare is not None) and not one_way:
        option = "--repeat" if repeat else "--spare"
        raise click.UsageError(f"{option} is for one-way transfers: add --min-snr DB")
    if as_json and str(options.radio) == "sigmf:-":
        raise click.UsageError("--json and sigmf:- cannot share standard output")
    if output and one_way:
        raise click.UsageError("with --min-snr nothing is received, so -o cannot be used")
    if stream and (repeat or spare or output):
        raise click.UsageError(
            "--stream sends one way and once: it takes no --repeat, --spare or -o"
        )
    settings = options.settings(transmit=True, receive=not one_way)
    options.keep_apart(Path(file), output)

    from ...apps.endpoint import Timeouts
    from ...transfer.broadcast_source import BroadcastSource
    from ...transfer.exchange import FileExchange
    from ...transfer.file_sender import FileSender
    from ...transfer.stream_source import StreamSource
    from ..file_transfer import link_config, transfer

    record_bytes = code.payload_bytes if one_way else max(code.payload_bytes, _LEAST_RECORD_BYTES)
    with contextlib.ExitStack() as stack:
        try:
            if stream:
                source = stack.enter_context(click.open_file(file, "rb"))
                traffic: Traffic = StreamSource(source.fileno(), record_bytes, one_way)
            elif min_snr_db is not None:
                source = _open_seekable(file, stack)
                traffic = BroadcastSource(source, code, min_snr_db, spare, repeat or 1)
            else:
                sender = FileSender(_open_seekable(file, stack), record_bytes)
                traffic = FileExchange(sender, output)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        stack.callback(traffic.close)
        station, timeouts = link_config(options, code), Timeouts(timeout)
        transfer(settings, station, traffic, timeouts, min_snr_db=min_snr_db, as_json=as_json)


def _open_seekable(path: str, stack: contextlib.ExitStack) -> BinaryIO:
    """The hash goes out first, so a pipe has to be stored before it can be sent."""
    file: Any = stack.enter_context(click.open_file(path, "rb"))
    if path != "-" and Path(path).is_file():
        return file
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    return copy
