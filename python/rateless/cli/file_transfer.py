"""What `rateless send` and `rateless receive` share: running a transfer, and reporting on it."""

import contextlib
import math
from typing import Any

import click

from ..apps.endpoint import Endpoint, Timeouts
from ..apps.meters import TrafficCount
from ..blocks.burst_modulator import burst_modulator
from ..codec.code import Code
from ..link.config import LinkConfig
from ..phy.decoder_pool import station_threads
from ..radio.radio import Radio
from ..radio.settings import RadioSettings
from ..transfer.traffic import Progress, Traffic
from .common import print_json
from .link_status import describe_limits, describe_link, describe_rate, describe_signal
from .progress import progress
from .radio_options import RadioOptions

_QUEUE_BYTES = 8 << 20  # more than the records that a transfer has under way


def link_config(options: RadioOptions, code: Code) -> LinkConfig:
    """The link never gives up by itself: the command does, and gives the reason."""
    return LinkConfig(
        code,
        link_id=options.link_id,
        take_turns=options.freq is not None,
        queue_bytes=_QUEUE_BYTES,
        timeout=math.inf,
        threads=station_threads(options.threads),
    )


def transfer(
    radio: RadioSettings,
    station: LinkConfig,
    traffic: Traffic,
    timeouts: Timeouts,
    *,
    min_snr_db: float | None = None,
    as_json: bool,
) -> None:
    # A recording that is sent appears only if all goes well.
    with contextlib.ExitStack() as stack:
        try:
            end = Endpoint(Radio(radio, stack), station, traffic, min_snr_db)
        except ValueError as error:  # such as a --min-snr that the code cannot reach
            raise click.UsageError(str(error)) from None
        with progress() as display:
            end.run(timeouts, lambda: display.status(lambda: _status(end)))

    meters, lines, parts = end.meters, [], []
    if sent := traffic.sent():
        lines += _describe("delivered" if sent.verified else "sent", sent, end.seconds, meters.sent)
        efficiency = meters.air_time_efficiency(sent.done, burst_modulator.occupied_fraction)
        if efficiency:
            lines.append(f"air time  {meters.air_seconds:.2f} s, {efficiency:.0%} of its capacity")
        air = {
            "symbols_sent": meters.sent.symbols,
            "samples_sent": meters.samples_sent,
            "air_seconds": meters.air_seconds or meters.samples_sent / radio.sample_rate,
            "air_time_efficiency": efficiency,
        }
        parts.append(_figures(sent, end.seconds, meters.sent) | air)
    if received := traffic.received():
        lines += _describe("received", received, end.seconds, meters.received)
        parts.append(_figures(received, end.seconds, meters.received))
    if as_json:
        signal = {"snr_db": meters.snr_db, "carrier_offset_hz": meters.carrier_offset_hz}
        limit = {"computer_limit": meters.computer_limits(final=True)}
        print_json({**parts[0], **signal, **limit, **({"received": parts[1]} if parts[1:] else {})})
    else:
        # Standard output may be where the file itself went.
        lines += describe_signal(meters) + describe_limits(meters, final=True)
        click.echo("\n".join(lines), err=True)


def _status(end: Endpoint) -> list[str]:
    ways = (
        ("sending", end.traffic.sent(), end.meters.sent),
        ("receiving", end.traffic.received(), end.meters.received),
    )
    lines = [
        f"{verb:9} "
        + (f"{way.done / way.total:.0%} of {way.total:,}" if way.total else f"{way.done:,}")
        + f" bytes{describe_rate(way.done, end.seconds, count.bits_per_symbol)}"
        for verb, way, count in ways
        if way
    ]
    return describe_link(end.meters, lines or ["listening"])


def _describe(verb: str, way: Progress, seconds: float, count: TrafficCount) -> list[str]:
    rate = describe_rate(way.done, seconds, count.bits_per_symbol)
    return [
        f"{verb:9} {way.done:,} bytes in {seconds:.1f} s{rate}",
        f"sha256    {(way.sha256 or b'').hex()}",
    ]


def _figures(way: Progress, seconds: float, count: TrafficCount) -> dict[str, Any]:
    return {
        "payload_bytes": way.done,
        "sha256": (way.sha256 or b"").hex(),
        "seconds": seconds,
        "goodput_bps": 8 * way.done / seconds if seconds else None,
        "bits_per_symbol": count.bits_per_symbol,
        "verified": way.verified,
    }
