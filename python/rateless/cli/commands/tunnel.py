"""rateless tunnel"""

from __future__ import annotations

import contextlib
import ipaddress
import re
import time
from typing import TYPE_CHECKING, Any

import click

from ..common import CodeType, json_option, print_json
from ..radio_options import RadioOptions, radio_options

if TYPE_CHECKING:
    from ...apps.meters import Meters
    from ...codec.code import Code

_MTU, _SMALLEST_MTU = 1500, 68
_WINDOW = 32
_STALE_SECONDS = 10.0


@click.command("tunnel")
@radio_options
@click.option(
    "--address",
    "addresses",
    type=ipaddress.ip_interface,
    multiple=True,
    metavar="IP/PREFIX",
    help="This end's address, IPv4 or IPv6. It can be given more than once.",
)
@click.option("--name", default="rateless0", show_default=True, help="The interface's name.")
@click.option(
    "--profile",
    "code",
    type=CodeType(),
    default="packet",
    show_default=True,
    help="A profile or a code file, the same at both ends.",
)
@json_option
def command(
    addresses: tuple[object, ...], name: str, code: Code, as_json: bool, **radio: Any
) -> None:
    """Carry IP over a radio, through a TUN interface, until interrupted.

    It needs Linux and CAP_NET_ADMIN. The link neither encrypts nor authenticates: anyone in range
    can read the packets and send some of their own.

    \b
    Example, with the frequencies swapped and 10.9.0.2/24 at the other end:
      sudo rateless tunnel --radio uhd: --tx-freq 915M --rx-freq 920M --address 10.9.0.1/24
    """
    options = RadioOptions(**radio)
    if options.radio.kind == "sigmf":
        raise click.UsageError("a tunnel needs a two-way radio, which a recording is not")
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}", name):
        raise click.UsageError(f"--name {name!r} is not 1 to 15 letters, digits, _, . or -")
    if code.payload_bytes < _SMALLEST_MTU:
        raise click.UsageError(f"IP needs {_SMALLEST_MTU} bytes a message, more than this code has")
    settings = options.settings(transmit=True, receive=True)

    from ...apps.station import LinkSettings, open_station
    from ...apps.tun import Tun
    from ...apps.tunnel import carry
    from ..link_status import describe_link
    from ..progress import progress

    link = LinkSettings(
        code, code, options.link_id, timeout=_STALE_SECONDS, window=_WINDOW, threads=options.threads
    )
    mtu, started = min(_MTU, code.payload_bytes), time.monotonic()
    with (
        contextlib.closing(Tun(name, list(map(str, addresses)), mtu)) as tun,
        open_station(settings, link) as station,
        contextlib.suppress(KeyboardInterrupt),
    ):
        meters = station.meters
        click.echo(f"{tun.name} is up, with an MTU of {mtu}", err=True)

        def describe() -> list[str]:
            return describe_link(meters, _traffic(meters, time.monotonic() - started))

        with progress() as display:
            carry(tun, station, lambda: display.status(describe))

    if as_json:
        print_json(
            {
                "packets_sent": meters.sent.messages,
                "bytes_sent": meters.sent.payload_bytes,
                "packets_received": meters.received.messages,
                "bytes_received": meters.received.payload_bytes,
                "snr_db": meters.snr_db,
            }
        )
    else:
        click.echo("\n".join(_traffic(meters, time.monotonic() - started)), err=True)


def _traffic(meters: Meters, seconds: float) -> list[str]:
    from ..link_status import describe_rate

    return [
        f"{verb:9} {tally.messages:,} packets"
        + describe_rate(tally.payload_bytes, seconds, tally.bits_per_symbol)
        for verb, tally in (("sent", meters.sent), ("received", meters.received))
    ]
