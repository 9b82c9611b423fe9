"""rateless tunnel"""

from __future__ import annotations

import contextlib
import dataclasses
import ipaddress
import re
import time
from typing import TYPE_CHECKING, Any

import click

from ..common import json_option, print_json, profile_option
from ..radio_options import RadioOptions, radio_options

if TYPE_CHECKING:
    from ...apps.meters import Meters
    from ...apps.tunnel import IpTraffic
    from ...codec.code import Code

_MTU = 1500
_COUNTS = "packets_sent", "bytes_sent", "packets_dropped", "packets_received", "bytes_received"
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
@profile_option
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
    if not options.radio.can_answer:
        raise click.UsageError("a tunnel needs a two-way radio, which a recording is not")
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}", name):
        raise click.UsageError(f"--name {name!r} is not 1 to 15 letters, digits, _, . or -")
    settings = options.settings(transmit=True, receive=True)

    from ...apps.endpoint import Endpoint, Timeouts
    from ...apps.tun import Tun
    from ...apps.tunnel import QUEUE_SECONDS, IpTraffic
    from ...radio.radio import Radio
    from ..file_transfer import link_config
    from ..link_status import describe_link
    from ..progress import progress

    station = dataclasses.replace(
        link_config(options, code), timeout=_STALE_SECONDS, queue_seconds=QUEUE_SECONDS
    )
    with contextlib.ExitStack() as stack:
        tun = stack.enter_context(contextlib.closing(Tun(name, list(map(str, addresses)), _MTU)))
        traffic, started = IpTraffic(tun), time.monotonic()
        try:
            end = Endpoint(Radio(settings, stack), station, traffic)
        except ValueError as error:
            raise click.UsageError(str(error)) from None

        def describe() -> list[str]:
            return describe_link(end.meters, _traffic(traffic, end.meters, started))

        click.echo(f"{tun.name} is up, with an MTU of {_MTU}", err=True)
        with progress() as display, contextlib.suppress(KeyboardInterrupt):
            end.run(Timeouts(), lambda: display.status(describe))

    if as_json:
        counts = {key: getattr(traffic, key) for key in _COUNTS}
        limit = end.meters.computer_limits(final=True)
        print_json({**counts, "snr_db": end.meters.snr_db, "computer_limit": limit})
    else:
        click.echo("\n".join(_traffic(traffic, end.meters, started)), err=True)


def _traffic(traffic: IpTraffic, meters: Meters, started: float) -> list[str]:
    from ..link_status import describe_rate

    seconds = time.monotonic() - started
    sent = describe_rate(traffic.bytes_sent, seconds, meters.sent.bits_per_symbol)
    received = describe_rate(traffic.bytes_received, seconds, meters.received.bits_per_symbol)
    return [
        f"sent      {traffic.packets_sent:,} packets{sent}; {traffic.packets_dropped:,} dropped",
        f"received  {traffic.packets_received:,} packets{received}",
    ]
