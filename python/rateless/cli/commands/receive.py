"""rateless receive"""

from __future__ import annotations

import contextlib
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..common import CodeType, OutputFile, json_option
from ..radio_options import SECONDS, RadioOptions, format_option, radio_options, timeout_option

if TYPE_CHECKING:
    from ...codec.code import Code


@click.command("receive")
@click.option(
    "-o",
    "--output",
    type=OutputFile(allow_dash=True),
    required=True,
    help="Where the file goes once its hash is right; - is standard output.",
)
@radio_options
@format_option
@click.option(
    "--profile",
    "code",
    type=CodeType(),
    help="The sender's code file.  [default: whichever profile is heard]",
)
@click.option(
    "--max-size", type=click.IntRange(min=0), metavar="BYTES", help="Refuse larger files."
)
@click.option(
    "--wait",
    type=SECONDS,
    metavar="SECONDS",
    help="Give up if no transfer starts within this time.  [default: never]",
)
@click.option(
    "--stream", is_flag=True, help="Write what arrives as it arrives, from `send --stream`."
)
@timeout_option
@json_option
def command(
    output: Path,
    code: Code | None,
    max_size: int | None,
    wait: float | None,
    stream: bool,
    timeout: float,
    as_json: bool,
    **radio: Any,
) -> None:
    """Receive one file from `rateless send`.

    Without --tx-freq a device only listens, and the sender needs --min-snr.

    \b
    Examples:
      rateless receive -o photo.jpg --radio uhd:type=b200 --rx-freq 915M --tx-freq 920M
      rateless receive -o photo.jpg --radio sigmf:photo.sigmf-meta
    """
    if as_json and output == Path("-"):
        raise click.UsageError("--json and -o - cannot share standard output")
    options = RadioOptions(**radio)
    settings = options.settings(transmit=options.may_transmit, receive=True)
    options.keep_apart(output)

    from ...apps.endpoint import Timeouts
    from ...codec.code import Code
    from ...transfer.any_file import AnyFile
    from ...transfer.stream_sink import StreamSink
    from ..file_transfer import link_config, transfer

    station = link_config(options, code or Code.from_profile("packet"))
    target = click.get_binary_stream("stdout") if output == Path("-") else output
    traffic = StreamSink(target, max_size) if stream else AnyFile(target, max_size)
    with contextlib.closing(traffic):
        transfer(settings, station, traffic, Timeouts(timeout, wait or math.inf), as_json=as_json)
