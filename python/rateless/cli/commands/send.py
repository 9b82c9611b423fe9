"""rateless send"""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from ..common import DECIBELS, OutputFile, json_option, profile_option
from ..radio_options import RadioOptions, radio_options, timeout_option

if TYPE_CHECKING:
    from ...codec.code import Code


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
    "--repeat",
    type=click.IntRange(min=1),
    metavar="N",
    help="One-way: send the file N times, for receivers that start late or miss a part.",
)
@click.option(
    "-o",
    "--output",
    type=OutputFile(),
    help="Also receive the file that the other end sends at the same time.",
)
@profile_option
@timeout_option
@json_option
def command(
    file: str,
    min_snr_db: float | None,
    repeat: int | None,
    output: Path | None,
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
    if options.radio.kind == "sigmf" and not one_way:
        raise click.UsageError("a recording cannot answer, so it needs --min-snr DB")
    if repeat and not one_way:
        raise click.UsageError("--repeat is for one-way transfers: add --min-snr DB")
    if output and one_way:
        raise click.UsageError("with --min-snr nothing is received, so -o cannot be used")
    settings = options.settings(transmit=True, receive=not one_way)
    options.keep_apart(Path(file), output)

    from ...apps.station import LinkSettings
    from ...apps.transfer.incoming import IncomingFile
    from ...apps.transfer.outgoing import OutgoingFile
    from ..file_transfer import transfer

    link = LinkSettings(
        send_code=code,
        receive_code=code if output and not _is_shipped(code) else None,
        link_id=options.link_id,
        min_snr_db=min_snr_db,
        timeout=2 * timeout,  # so that ours runs out first, and gives the reason
        threads=options.threads,
    )
    with contextlib.ExitStack() as stack:
        passes = (repeat or 1) if one_way else None
        incoming = stack.enter_context(contextlib.closing(IncomingFile(output))) if output else None
        try:
            outgoing = OutgoingFile(_open_seekable(file, stack), code.payload_bytes, passes)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        transfer(settings, link, outgoing, incoming, timeout=timeout, as_json=as_json)


def _is_shipped(code: Code) -> bool:
    from ...codec.code import Code, profile_names

    return any(Code.from_profile(name).fingerprint == code.fingerprint for name in profile_names())


def _open_seekable(path: str, stack: contextlib.ExitStack) -> BinaryIO:
    """The hash goes out first, so a pipe has to be stored before it can be sent."""
    file: Any = stack.enter_context(click.open_file(path, "rb"))
    if path != "-" and Path(path).is_file():
        return file
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    return copy
