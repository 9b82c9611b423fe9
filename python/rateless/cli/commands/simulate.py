"""rateless simulate"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...support.table import print_table
from ..common import CodeType, Number, OutputFile, json_option, print_json, seed_option
from ..progress import progress
from ..study_options import (
    Sweep,
    open_executor,
    plot_option,
    scheduler_option,
    workers_option,
)

if TYPE_CHECKING:
    from ...channel.model import Channel
    from ...codec.code import Code
    from ...measure.experiments import Experiment
    from ...measure.results import Point

# Fades shorter than this would make the baseline's tuning hold too many of them.
_MIN_FADE_SYMBOLS = 100


@dataclass
class _Plan:
    """The options that decide what is simulated."""

    codes: Sequence[Code]
    harq: Sequence[str]
    estimate_error: float
    transmissions: int | None
    snr: list[float] | str
    blocks: list[float] | None
    fadings: Sequence[str]
    doppler: list[float]
    loss: float
    feedback: Sequence[str]
    combiner: str | None

    def check(self) -> None:
        if self.harq and (self.blocks or self.loss):
            raise ValueError("--harq chooses its own lengths, and takes no --blocks or --loss")
        if self.blocks and self.feedback:
            raise ValueError("--blocks sends a fixed length, so there is no --feedback")
        if self.snr == "design" and not (self.blocks and all(m % 1 == 0 for m in self.blocks)):
            raise ValueError("--snr design needs --blocks with whole numbers")
        if "gains" in self.feedback and any(code.folds > 1 for code in self.codes):
            raise ValueError("--feedback gains needs a code that is not folded, such as paper3")
        if "moving" in self.fadings and (self.blocks or self.loss or self.feedback):
            raise ValueError("--channel moving takes no --blocks, --loss or --feedback")
        if "moving" in self.fadings and "stale" in self.harq:
            raise ValueError("on --channel moving, use --harq outer-loop in place of stale")
        if "rayleigh" in self.fadings and "outer-loop" in self.harq:
            raise ValueError("--harq outer-loop needs --channel moving or awgn, not rayleigh")
        if self.harq and "rayleigh" in self.fadings and self._fade_symbols() < _MIN_FADE_SYMBOLS:
            raise ValueError(
                f"--harq on fading needs blocks of {_MIN_FADE_SYMBOLS} symbols or more"
            )

    def experiments(self) -> Iterator[tuple[str, Experiment]]:
        """Each experiment, with the name of its curve."""
        for fading in dict.fromkeys(self.fadings):
            for index, code in enumerate(self.codes):
                namesakes = sum(other.name == code.name for other in self.codes)
                name = code.name if namesakes == 1 else f"{code.name} ({index + 1})"
                yield from self._rateless(name, code, fading)
            for knowledge in dict.fromkeys(self.harq):
                for channel in self._channels(fading, self.snr):
                    yield self._baseline(knowledge, channel)

    def _baseline(self, knowledge: str, channel: Channel) -> tuple[str, Experiment]:
        from ...measure.harq import Harq, OuterLoopHarq

        if knowledge == "outer-loop":
            return "LTE HARQ, outer loop", OuterLoopHarq(channel, self.transmissions)
        error_db = None if knowledge == "known" else self.estimate_error
        detail = "SNR known" if error_db is None else f"estimate ±{error_db:g} dB"
        baseline = Harq(channel, error_db, self._fade_symbols(), self.transmissions)
        return f"LTE HARQ, {detail}", baseline

    def _rateless(self, name: str, code: Code, fading: str) -> Iterator[tuple[str, Experiment]]:
        from ...measure.experiments import FixedLength, Receiver, UntilDecoded

        receiver = Receiver(self.combiner)
        receiver.open(code)  # refuses a combiner that this code cannot have
        for blocks in self.blocks or ():
            snrs_db = [_design_snr_db(code, int(blocks))] if self.snr == "design" else self.snr
            for channel in self._channels(fading, snrs_db):
                yield name, FixedLength(code, channel, receiver, blocks)
        for feedback in () if self.blocks else dict.fromkeys(self.feedback or ["repeats"]):
            scheme = f"{name}, {feedback}" if self.feedback else name
            for channel in self._channels(fading, self.snr):
                yield scheme, UntilDecoded(code, channel, receiver, feedback)

    def _channels(self, fading: str, snrs_db: list[float] | str) -> list[Channel]:
        from ...channel.model import Channel
        from ...channel.moving import MovingChannel

        if fading == "moving":
            return [MovingChannel.at(float(db), hz) for hz in self.doppler for db in snrs_db]
        return [Channel(float(snr_db), fading, self.loss) for snr_db in snrs_db]

    def _fade_symbols(self) -> int:
        """The baseline's fades last as long as the first code's."""
        from ...codec.code import Code

        return (self.codes[0] if self.codes else Code.from_profile("wide")).block_symbols


def _design_snr_db(code: Code, blocks: int) -> float:
    from ...design import thresholds

    snr = thresholds(code, [blocks])[0]
    if math.isinf(snr):
        raise ValueError(f"{code.name} has no design threshold at {blocks} blocks: ask for more")
    return round(10 * math.log10(snr), 3)


@click.command()
@click.option(
    "--profile",
    "codes",
    type=CodeType(),
    multiple=True,
    help="A profile or a code file; repeat it to compare.  [default: bulk]",
)
@click.option(
    "--harq",
    type=click.Choice(["known", "stale", "outer-loop"]),
    multiple=True,
    help="The LTE baseline, adapted to the true SNR, to an estimate, or to late reports and ACKs;"
    " may be repeated.",
)
@click.option(
    "--estimate-error",
    type=Number(0, 20),
    default=3.0,
    show_default=True,
    help="The deviation of the stale estimate, in dB.",
)
@click.option(
    "--transmissions",
    type=click.IntRange(2, 28),
    help="The most that the baseline spends on a code block.  [default: 4 known, 6 stale,"
    " 8 outer-loop]",
)
@click.option(
    "--snr",
    type=Sweep(-40, 60, ["design"]),
    default="0:25:5",
    show_default=True,
    help='In dB, as 0,3,10 or start:stop:step; or "design" for the threshold of each --blocks.',
)
@click.option(
    "--blocks",
    type=Sweep(0.01, 4096),
    help="Send this many blocks and count errors.  [default: send until decoded]",
)
@click.option(
    "--channel",
    "fadings",
    type=click.Choice(["awgn", "rayleigh", "moving"]),
    multiple=True,
    default=["awgn"],
    help="May be repeated.  [default: awgn]",
)
@click.option(
    "--doppler",
    type=Sweep(2, 300),
    default="5",
    show_default=True,
    help="How fast --channel moving fades, in Hz; a list gives several channels.",
)
@click.option("--loss", type=Number(0, 0.99), default=0.0, help="The share of blocks lost.")
@click.option(
    "--feedback",
    type=click.Choice(["ack", "repeats", "gains"]),
    multiple=True,
    help="The ACK alone, requests for lost and faded blocks (the default), or each block's gain;"
    " may be repeated.",
)
@click.option("--combiner", type=click.Choice(["mmse", "mrc", "independent"]))
@click.option("--messages", type=click.IntRange(1, 10**7), help="For each point.  [default: 20]")
@click.option(
    "--megabits",
    type=Number(0.001, 10**5),
    help="Or this much payload for each point, which suits codes of different sizes.",
)
@seed_option
@workers_option
@scheduler_option
@click.option("--checkpoint", type=OutputFile(), help="Keep finished jobs in this file.")
@click.option("--csv", "csv_path", type=OutputFile(), help="Write the points to this file.")
@plot_option
@json_option
def command(
    messages: int | None,
    megabits: float | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    csv_path: Path | None,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Measure efficiency and error rates.

    Intervals are 95%. A seed gives the same result with any number of workers. After an
    interruption, the same command carries on where it stopped.

    \b
    Example:
      rateless simulate --profile packet --harq outer-loop --channel moving --plot compare.png
    """
    from ...codec.code import Code
    from ...measure import results, runner
    from ...measure.checkpoint import Checkpoint, default_path
    from ...support.files import atomic_write
    from ...support.plots import save_figure

    if messages and megabits:
        raise click.UsageError("--messages and --megabits set the same thing: give one of them")
    plan = _Plan(**options)
    if not plan.codes and not plan.harq:
        plan.codes = [Code.from_profile("bulk")]
    try:
        plan.check()
        schemes, experiments = zip(*plan.experiments(), strict=True)
        sizes = [
            math.ceil(megabits * 1e6 / experiment.message_bits) if megabits else messages or 20
            for experiment in experiments
        ]
        run_name = [str(seed), str(sizes), *(experiment.key for experiment in experiments)]
        journal = Checkpoint(checkpoint or default_path(run_name))
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    if journal.finished:
        click.echo(f"resuming: {len(journal.finished)} jobs are in {journal.path}", err=True)

    with (
        open_executor(workers, scheduler) as executor,
        progress("messages", sum(sizes)) as display,
    ):
        counts = runner.run(experiments, sizes, seed, executor, journal, display.advance)
    points = list(map(results.Point.of, schemes, experiments, counts))
    if csv_path:
        with atomic_write(csv_path) as file:
            file.write(results.to_csv(points))
    if plot:
        save_figure(results.to_figure(points), plot)
    if as_json:
        print_json({"version": 1, "seed": seed, "points": [point.record() for point in points]})
    else:
        _print_points(points)
    if not checkpoint:
        journal.path.unlink(missing_ok=True)


def _print_points(points: Sequence[Point]) -> None:
    rows = []
    for point in points:
        row = {"scheme": point.scheme, "channel": point.channel, "SNR dB": f"{point.snr_db:.2f}"}
        if point.ber is None:
            row["bits/symbol"] = f"{point.bits_per_symbol.value:.3f}"
        else:
            row["blocks"] = f"{point.blocks:g}"
            row["BER"] = "{:.1e} ({:.0e} to {:.0e})".format(*point.ber)
        row["FER"] = "{:.3f} ({:.3f} to {:.3f})".format(*point.fer)
        row["efficiency %"] = "{:.1f} ({:.1f} to {:.1f})".format(*point.efficiency.scaled(100))
        rows.append(row)
    print_table(list(rows[0]), [list(row.values()) for row in rows], labels=2)
