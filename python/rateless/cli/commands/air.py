"""rateless air"""

import cmath
import contextlib
import dataclasses
from typing import Any

import click

from ...radio.settings import DEFAULT_AIR, air_endpoint
from ..common import DECIBELS, Number, json_option, print_json, seed_option
from ..radio_options import sample_rate_option

_MAX_TAPS = 1024
_MAX_DELAY_SAMPLES = 1 << 24
_SLOW_SHARE = 0.9
_SLOW_NOTICES = {
    False: "the air runs at {:.0%} of real time: it waits for this computer, as real air would not"
    " (try --real-time)",
    True: "the air itself runs at only {:.0%} of real time: lower --samp-rate",
}


def _taps(text: str) -> tuple[complex, ...]:
    with contextlib.suppress(ValueError):
        taps = tuple(complex(tap) for tap in text.split(","))
        if len(taps) <= _MAX_TAPS and all(map(cmath.isfinite, taps)):
            largest = max(max(abs(tap.real), abs(tap.imag)) for tap in taps)
            if largest:
                return tuple(tap / largest for tap in taps)
    raise click.BadParameter(f"give 1 to {_MAX_TAPS} numbers, not all zero, such as 1,0,0.3-0.2j")


@click.command("air", context_settings={"show_default": True})
@click.option(
    "--bind",
    "address",
    default=DEFAULT_AIR,
    metavar="ADDRESS",
    help="A ZeroMQ address, or a port on loopback. Whoever can reach it can transmit.",
)
@click.option(
    "--snr",
    "snr_db",
    type=DECIBELS,
    default=15,
    metavar="DB",
    help="Signal power over the noise in the occupied band.",
)
@click.option(
    "--return-snr",
    "return_snr_db",
    type=DECIBELS,
    metavar="DB",
    help="The SNR at the first radio to have transmitted.  [default: --snr]",
)
@sample_rate_option
@click.option(
    "--harsh", is_flag=True, help="Every fault below at the modem's limit, unless it is given."
)
@click.option("--carrier-offset", type=Number(-0.5, 0.5), help="As a fraction of the sample rate.")
@click.option(
    "--clock-offset",
    "clock_offset_ppm",
    type=Number(-1e4, 1e4),
    metavar="PPM",
    help="Between the sample clocks.",
)
@click.option("--taps", type=_taps, metavar="LIST", help="Multipath, a value a sample: 1,0,0.3j.")
@click.option(
    "--fading",
    type=click.Choice(["epa", "eva", "etu"]),
    help="Paths that fade, from 3GPP TS 36.104: on foot, in a car or in a city.",
)
@click.option(
    "--doppler",
    type=Number(min=0),
    metavar="HZ",
    help="How fast they fade: the largest Doppler shift.  [default: 5 for epa, or else 70]",
)
@click.option("--phase-noise", type=Number(0, 1), metavar="RAD", help="RMS phase step a sample.")
@click.option(
    "--dc-offset", "dc_offset_db", type=DECIBELS, metavar="DB", help="Against the signal."
)
@click.option("--iq-gain", "iq_gain_db", type=Number(-20, 20), metavar="DB", help="Q against I.")
@click.option("--iq-phase", "iq_phase_deg", type=Number(-45, 45), metavar="DEG", help="Q's skew.")
@click.option("--bits", "adc_bits", type=click.IntRange(2, 24), help="The ADC's resolution.")
@click.option(
    "--level", "level_db", type=DECIBELS, default=0, metavar="DB", help="Gain at the end."
)
@click.option("--delay", type=Number(0, 60), default=0, metavar="SECONDS", help="Each way.")
@click.option(
    "--outage",
    "outages",
    type=(Number(min=0), Number(min=0)),
    multiple=True,
    metavar="START SECONDS",
    help="Block every signal for a time; START counts from the first transmission.",
)
@click.option(
    "--drop-rate",
    type=Number(min=0),
    default=0,
    metavar="PER_SECOND",
    help="How often a receiver loses some samples.",
)
@click.option(
    "--burst-loss",
    type=Number(0, 1),
    default=0,
    metavar="FRACTION",
    help="How many of the bursts never reach a radio.",
)
@click.option(
    "--half-duplex",
    type=Number(0, 60),
    metavar="SECONDS",
    help="A radio is deaf to others while it sends, and for this long after.",
)
@click.option(
    "--self-hearing",
    "self_hearing_db",
    type=DECIBELS,
    metavar="DB",
    help="A radio on one frequency hears itself, this far above the others.",
)
@click.option(
    "--real-time", is_flag=True, help="Wait for no radio: one that falls behind loses samples."
)
@seed_option
@json_option
def command(
    address: str,
    snr_db: float,
    return_snr_db: float | None,
    samp_rate: float,
    harsh: bool,
    fading: str | None,
    doppler: float | None,
    delay: float,
    outages: tuple[tuple[float, float], ...],
    drop_rate: float,
    burst_loss: float,
    half_duplex: float | None,
    self_hearing_db: float | None,
    real_time: bool,
    seed: int,
    as_json: bool,
    **faults: Any,
) -> None:
    """Simulate the air between radios in other processes, until interrupted.

    Each radio that joins with --radio zmq:ADDRESS hears the others. The carrier and clock offsets
    have opposite signs in the two directions.

    \b
    Example, in three terminals:
      rateless air --snr 8 --harsh
      rateless receive -o copy.jpg --radio zmq:
      rateless send photo.jpg --radio zmq:
    """
    faults = {name: value for name, value in faults.items() if value is not None}
    if delay * samp_rate > _MAX_DELAY_SAMPLES:
        raise click.UsageError(f"--delay is over the limit of {_MAX_DELAY_SAMPLES} samples")

    from ...blocks.burst_modulator import burst_modulator
    from ...channel.fading import Fading
    from ...channel.impairments import Impairments
    from ...channel.reception import Medium
    from ...radio.air import Air, impaired_paths
    from ...radio.real_time_air import RealTimeAir

    if fading:
        usual_hz = 5 if fading == "epa" else 70
        try:
            faults["fading"] = Fading(fading, usual_hz if doppler is None else doppler, samp_rate)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
    elif doppler is not None:
        raise click.UsageError("--doppler needs --fading")
    base = Impairments.harsh(snr_db) if harsh else Impairments(snr_db)
    power, band = burst_modulator.rms**2, burst_modulator.occupied_fraction
    forward = dataclasses.replace(base, **faults)
    paths, return_paths = impaired_paths(forward, power, band, seed), None
    if return_snr_db is not None:
        back = dataclasses.replace(forward, snr_db=return_snr_db)
        return_paths = impaired_paths(back, power, band, seed + 1)
    medium = Medium(samp_rate, delay, outages, half_duplex, self_hearing_db, burst_loss, drop_rate)
    kind = RealTimeAir if real_time else Air
    air = kind(air_endpoint(address), paths, medium, make_return_path=return_paths, seed=seed)
    least_share = 1.0
    with contextlib.closing(air), contextlib.suppress(KeyboardInterrupt):
        click.echo(f"on the air at {snr_db:g} dB; join with --radio zmq:{air.address}", err=True)
        radios, is_slow = 0, False
        while True:
            air.step()
            if air.radios != radios:
                radios = air.radios
                click.echo(f"radios: {radios}", err=True)
            share = air.share_of_real_time or 1.0
            least_share = min(least_share, share)
            if share < _SLOW_SHARE and not is_slow:
                click.echo(_SLOW_NOTICES[real_time].format(share), err=True)
            is_slow = share < _SLOW_SHARE or (is_slow and radios > 0)
    lost = air.lost_samples if isinstance(air, RealTimeAir) else 0
    if as_json:
        pace = {"least_share_of_real_time": least_share, "lost_samples": lost}
        print_json({"radios": air.radios_seen, "air_seconds": air.seconds, **pace})
    elif lost:
        click.echo(f"radios that fell behind lost {lost:,} samples", err=True)
