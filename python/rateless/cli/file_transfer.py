"""What `rateless send` and `rateless receive` share: running a transfer, and reporting on it."""

import contextlib
import math
from typing import Any

import click

from ..apps.meters import Meters, TrafficCount
from ..apps.station import LinkSettings, open_station
from ..apps.transfer.incoming import IncomingFile
from ..apps.transfer.outgoing import OutgoingFile
from ..apps.transfer.records import FileId
from ..apps.transfer.session import Session
from ..radio.settings import RadioSettings
from .common import print_json
from .link_status import describe_link, describe_rate, describe_signal
from .progress import progress


def transfer(
    radio: RadioSettings,
    link: LinkSettings,
    outgoing: OutgoingFile | None,
    incoming: IncomingFile | None,
    *,
    timeout: float,
    wait: float = math.inf,
    as_json: bool,
) -> None:
    with contextlib.ExitStack() as stack:
        try:
            station = stack.enter_context(open_station(radio, link))
        except ValueError as error:  # such as a --min-snr that the code cannot reach
            raise click.UsageError(str(error)) from None
        meters = station.meters
        session = Session(station, outgoing, incoming, timeout, wait)
        with progress() as display:
            session.run(lambda: display.status(lambda: _progress(session, meters)))
        samples_sent = station.samples_sent

    lines, parts = [], []
    if outgoing:
        verb = "sent" if outgoing.one_way else "delivered"
        lines += _describe(verb, outgoing.id, session.seconds, meters.sent)
        extra = {"symbols_sent": meters.sent.symbols, "samples_sent": samples_sent}
        figures = _figures(outgoing.id, session.seconds, meters.sent)
        parts.append({**figures, **extra, "verified": outgoing.verified})
    if incoming and incoming.id:
        lines += _describe("received", incoming.id, session.seconds, meters.received)
        parts.append({**_figures(incoming.id, session.seconds, meters.received), "verified": True})
    if as_json:
        signal = {"snr_db": meters.snr_db, "carrier_offset_hz": meters.carrier_offset_hz}
        print_json({**parts[0], **signal, **({"received": parts[1]} if parts[1:] else {})})
    else:
        # Standard output may be where the file itself went.
        click.echo("\n".join(lines + describe_signal(meters)), err=True)


def _progress(session: Session, meters: Meters) -> list[str]:
    def line(verb: str, done: int, total: int, tally: TrafficCount) -> str:
        rate = describe_rate(done, session.seconds, tally.bits_per_symbol)
        return f"{verb:9} {done / max(total, 1):.0%} of {total:,} bytes{rate}"

    lines = []
    if outgoing := session.outgoing:
        lines.append(line("sending", session.bytes_settled, outgoing.bytes_due, meters.sent))
    if (incoming := session.incoming) and incoming.id:
        lines.append(line("receiving", incoming.coverage.count, incoming.id.size, meters.received))
    return describe_link(meters, lines or ["listening"])


def _describe(verb: str, file: FileId, seconds: float, tally: TrafficCount) -> list[str]:
    rate = describe_rate(file.size, seconds, tally.bits_per_symbol)
    return [
        f"{verb:9} {file.size:,} bytes in {seconds:.1f} s{rate}",
        f"sha256    {file.sha256.hex()}",
    ]


def _figures(file: FileId, seconds: float, tally: TrafficCount) -> dict[str, Any]:
    return {
        "payload_bytes": file.size,
        "sha256": file.sha256.hex(),
        "seconds": seconds,
        "goodput_bps": 8 * file.size / seconds if seconds else None,
        "bits_per_symbol": tally.bits_per_symbol,
    }
