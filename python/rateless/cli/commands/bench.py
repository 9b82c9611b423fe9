"""rateless bench"""

import click

from ..common import json_option, print_json
from ..progress import progress


@click.command("bench")
@click.argument("names", metavar="[SUITE]...", nargs=-1)
@click.option("--list", "list_only", is_flag=True, help="Describe the suites and run none.")
@click.option("--quick", is_flag=True, help="Use small samples, for rough figures in seconds.")
@json_option
def command(names: tuple[str, ...], list_only: bool, quick: bool, as_json: bool) -> None:
    """Measure speed and error rates on this machine.

    Runs the named suites, or all but the slow ones. Times are CPU times. Where IT++ was found at
    build time, speeds are also given as multiples of its LOGMAX turbo decoder's in the same run.

    \b
    Example:
      rateless bench turbo --quick
    """
    from ...measure import bench

    known = bench.suite_names()
    for name in names:
        if name not in known:
            raise click.UsageError(f"there is no suite {name!r}; choose from {', '.join(known)}")
    suites = {name: bench.load_suite(name) for name in names or known}
    slow = {name for name, suite in suites.items() if getattr(suite, "SLOW", False)}

    if list_only:
        summaries = {name: (suite.__doc__ or "").split("\n")[0] for name, suite in suites.items()}
        if as_json:
            print_json(summaries)
        else:
            for name, summary in summaries.items():
                click.echo(f"{name:<14}{summary}{' (slow)' if name in slow else ''}")
        return

    if bench.itpp_speed() is None:
        click.echo("No IT++ to compare with: install libitpp-dev and build again.", err=True)
    results = {}
    for name, suite in suites.items():
        if name in slow and not names:
            continue
        with progress(f"running {name}"):
            tables = suite.run(quick)
        results[name] = [table.to_json() for table in tables]
        if not as_json:
            for table in tables:
                table.print()
    if as_json:
        print_json(results)
