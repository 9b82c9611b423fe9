"""rateless bench"""

from collections.abc import Sequence
from types import ModuleType

import click

from ..common import json_option, print_json
from ..progress import progress


def _chosen_rows(name: str, suite: ModuleType, only: tuple[str, ...]) -> list[str]:
    known: list[str] = getattr(suite, "ROWS", [])
    if not known:
        raise click.UsageError(f"--only needs a suite with rows, such as goodput; {name} has none")
    chosen = {
        wanted: [row for row in known if wanted in (row, row.split(":")[0])] for wanted in only
    }
    for wanted, rows in chosen.items():
        if not rows:
            raise click.UsageError(f"there is no row {wanted!r}; choose from {', '.join(known)}")
    return [row for rows in chosen.values() for row in rows]


@click.command("bench")
@click.argument("names", metavar="[SUITE]...", nargs=-1)
@click.option("--list", "list_only", is_flag=True, help="Describe the suites and run none.")
@click.option("--quick", is_flag=True, help="Use small samples, for rough figures in seconds.")
@click.option(
    "--only",
    multiple=True,
    metavar="ROW",
    help="Just these rows of a suite: a channel such as etu-70, or with an SNR, etu-70:20.",
)
@click.option(
    "--seed",
    "seeds",
    multiple=True,
    type=click.IntRange(min=0),
    metavar="N",
    help="Just these seeds of the suite soak.",
)
@json_option
def command(
    names: tuple[str, ...],
    list_only: bool,
    quick: bool,
    only: tuple[str, ...],
    seeds: tuple[int, ...],
    as_json: bool,
) -> None:
    """Measure speed and error rates on this machine.

    Runs the named suites, or all but the slow ones. Times are CPU times. Where IT++ was found at
    build time, speeds are also given as multiples of its LOGMAX turbo decoder's in the same run.
    The exit status is 1 if a case fails.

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

    rows: dict[str, Sequence[object]] = {
        name: _chosen_rows(name, suite, only) for name, suite in suites.items() if only
    }
    if seeds:
        if names != ("soak",):
            raise click.UsageError("--seed is for the suite soak alone")
        rows["soak"] = seeds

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
    results, failures = {}, []
    for name, suite in suites.items():
        if name in slow and not names:
            continue
        with progress(f"running {name}"):
            tables = suite.run(quick, rows[name]) if rows else suite.run(quick)
        failures += [failure for table in tables for failure in table.failures]
        results[name] = [table.to_json() for table in tables]
        if not as_json:
            for table in tables:
                table.print()
    if as_json:
        print_json(results)
    if failures:
        click.echo("\n\n".join(failures), err=True)
        raise click.exceptions.Exit(1)
