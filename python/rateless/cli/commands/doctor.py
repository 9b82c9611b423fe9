"""rateless doctor"""

import click

from ..common import Failure, json_option, print_json


@click.command("doctor")
@json_option
def command(as_json: bool) -> None:
    """Check the installation and say how to mend it.

    \b
    Example:
      rateless doctor
    """
    from ...apps.doctor import examine

    findings = {}
    for name, finding in examine():
        findings[name] = finding
        if not as_json:
            click.echo(f"{finding.state:7}{name:13}{finding.detail}")
            if finding.remedy:
                click.echo(f"{'':20}{finding.remedy}")
    if as_json:
        print_json({name: finding._asdict() for name, finding in findings.items()})
    if failed := [name for name, finding in findings.items() if finding.state == "failed"]:
        raise Failure(f"these checks failed: {', '.join(failed)}")
