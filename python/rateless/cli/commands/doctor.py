"""rateless doctor"""

import click

from ...radio.kinds import spec_forms
from ...radio.settings import RadioSettings, Spec, Tuning
from ..common import Failure, json_option, print_json
from ..radio_options import (
    HERTZ,
    SPEC,
    device_rate_option,
    rx_antenna_option,
    rx_gain_option,
    sample_rate_option,
)


@click.command("doctor")
@click.option(
    "--radio", type=SPEC, help="Check this radio instead, by listening: uhd:ARGS or soapy:ARGS."
)
@click.option("--freq", type=HERTZ, default="915M", show_default=True, help="Where it listens.")
@sample_rate_option
@device_rate_option
@rx_gain_option
@rx_antenna_option
@json_option
def command(
    radio: Spec | None,
    freq: float,
    samp_rate: float,
    device_rate: float | None,
    rx_gain: float | None,
    rx_antenna: str | None,
    as_json: bool,
) -> None:
    """Check the installation, or one radio, and say how to mend it.

    A radio only listens, for a second or two.

    \b
    Examples:
      rateless doctor
      rateless doctor --radio soapy:driver=rtlsdr --freq 433.9M
    """
    if radio is None:
        from ...apps.doctor import examine

        checks = examine()
    elif not radio.is_hardware:
        raise click.UsageError(f"{radio} is not a device; give {spec_forms(hardware_only=True)}")
    else:
        from ...apps.radio_check import examine_radio

        tuning = Tuning(radio, freq, rx_gain, rx_antenna)
        try:
            settings = RadioSettings(None, tuning, samp_rate, device_rate=device_rate)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        checks = examine_radio(tuning, settings)

    findings = {}
    for name, finding in checks:
        findings[name] = finding
        if not as_json:
            click.echo(f"{finding.state:7}{name:13}{finding.detail}")
            if finding.remedy:
                click.echo(f"{'':20}{finding.remedy}")
    if as_json:
        print_json({name: finding._asdict() for name, finding in findings.items()})
    if failed := [name for name, finding in findings.items() if finding.state == "failed"]:
        raise Failure(f"these checks failed: {', '.join(failed)}")
