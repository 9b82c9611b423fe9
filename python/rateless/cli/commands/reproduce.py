"""rateless reproduce"""

from pathlib import Path

import click

from ...support.table import print_table
from ..common import Failure, json_option, print_json, seed_option
from ..progress import progress
from ..study_options import open_executor, scheduler_option, workers_option


@click.command()
@click.option("--full", is_flag=True, help="Go down to a bit error rate of 1e-5 (minutes).")
@click.option(
    "--literal", is_flag=True, help="Perfect matrices and hard cancellation, which lose more."
)
@click.option("--no-simulation", is_flag=True, help="Only the tables that take seconds.")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    default="paper-figures",
    show_default=True,
    help="The folder for the figures.",
)
@seed_option
@workers_option
@scheduler_option
@json_option
def command(
    full: bool,
    literal: bool,
    no_simulation: bool,
    output: Path,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Compute the paper's tables and figures.

    Each result is printed under the published one. The status is 1 if any differs.

    \b
    Example:
      rateless reproduce -o figures
    """
    from ...measure.reproduce import figures, tables
    from ...measure.reproduce.curves import Curves
    from ...support.plots import save_figure

    if no_simulation and (full or literal):
        raise click.UsageError("--no-simulation leaves out what --full and --literal change")
    output.mkdir(parents=True, exist_ok=True)
    comparisons = []
    with progress("tables", len(tables.ALL)) as display:
        for table in tables.ALL:
            comparisons += list(table())
            display.advance()
    drawn = {output / "dithered-bound.png": figures.bound_figure()}
    if not no_simulation:
        curves = Curves(full, literal, seed)
        with (
            open_executor(workers, scheduler) as executor,
            progress("simulations", curves.size) as display,
        ):
            curves.measure(executor, display.advance)
        comparisons += list(curves.comparisons())
        drawn[output / "paper-efficiency.png"] = figures.simulation_figure(curves)
    for path, figure in drawn.items():
        save_figure(figure, path)

    differing = [comparison.title for comparison in comparisons if not comparison.matches]
    paths = list(map(str, drawn))
    if as_json:
        records = [comparison.record() for comparison in comparisons]
        print_json({"matches": not differing, "results": records, "figures": paths})
    else:
        for comparison in comparisons:
            click.echo(f"{comparison.title}: {'matches' if comparison.matches else 'DIFFERS'}")
            print_table(["", "", *comparison.columns], comparison.text_rows(), labels=2)
            click.echo()
        click.echo(f"wrote {' and '.join(paths)}")
    if differing:
        raise Failure(f"these differ from the paper: {'; '.join(differing)}")
