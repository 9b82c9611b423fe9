"""rateless design"""

from __future__ import annotations

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...support.table import print_table
from ..common import CodeType, Number, OutputFile, json_option, print_json
from ..progress import progress
from ..study_options import plot_option

if TYPE_CHECKING:
    from ...codec.code import Code

_CONSTRUCTIONS = ("layered", "closed-form", "balanced", "dithered", "dithered-paper")


@dataclass
class _DesignOptions:
    """The options that decide the code. None stands for one that was not given."""

    construction: str | None
    layers: int | None
    folds: int | None
    info_bits: int | None
    efficiency: float | None
    rate: float | None
    blocks: int | None
    kappa: int | None
    single_pass: bool
    max_snr: float | None
    extra_parity: int | None
    parts: int | None
    seed: int | None
    name: str | None

    def arguments(self) -> list[str]:
        words = []
        for name, value in vars(self).items():
            if value is not None and value is not False:
                words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
        return words

    @property
    def is_folded(self) -> bool:
        """A single-pass code comes from the same search, even with one piece to a codeword."""
        return self.single_pass or self.folds not in (None, 1)

    def check(self) -> None:
        folded = self.is_folded
        if self.rate is not None and self.efficiency is not None:
            raise ValueError("--rate and --efficiency set the same thing: give one of them")
        if (folded or self.kappa is not None) and self.construction not in (None, "layered"):
            raise ValueError("--folds, --single-pass and --kappa are for the layered construction")
        if self.single_pass and self.kappa is not None:
            raise ValueError("a --single-pass code starts at --max-snr, so it takes no --kappa")
        if folded and self.kappa is not None:
            raise ValueError("--folds and --kappa both make thresholds denser: give one of them")
        if self.max_snr is not None and not folded:
            raise ValueError("--max-snr is for folded codes: give --folds or --single-pass too")

    def make(self, output: Path | None) -> Code:
        from ... import design
        from ...design import codes, folded

        if self.layers is None:
            raise ValueError("give --layers to design a code, or --show to look at one")
        self.check()
        saved_as = ["-o", output.name] if output else []
        fields: dict[str, Any] = {
            "info_bits": 6144 if self.info_bits is None else self.info_bits,
            "name": self.name or (output.stem if output else "custom"),
            "command": shlex.join(["rateless", "design", *self.arguments(), *saved_as]),
            "extra_parity": self.extra_parity or 0,
            "parts_per_block": self.parts,
        }
        efficiency = self._efficiency(self.layers, fields["info_bits"])
        fields |= {"efficiency": efficiency, "blocks": self.blocks}
        if self.construction in ("dithered", "dithered-paper"):
            paper_powers = self.construction == "dithered-paper"
            return design.dithered_code(self.layers, paper_powers=paper_powers, **fields)
        if self.construction == "closed-form":
            design.closed_form(self.layers, codes.design_rate(self.layers, efficiency))
            if self.blocks not in (None, self.layers):
                raise ValueError("a closed form has as many blocks as layers")
        fields["seed"] = self.seed or 0
        if not self.is_folded:
            balanced = self.construction == "balanced"
            return design.layered_code(
                self.layers, kappa=self.kappa or 1, balanced=balanced, **fields
            )
        if self.max_snr is not None:
            fields["max_snr_db"] = self.max_snr
        fields["single_pass"] = self.single_pass
        folds = 1 if self.folds is None else self.folds
        with progress("searching", folded.STEPS) as display:
            return folded.folded_code(self.layers, folds, progress=display.advance, **fields)

    def _efficiency(self, layers: int, info_bits: int) -> float:
        from ...design import analysis, codes, folded, limits
        from ...support.arguments import whole_number

        if self.efficiency is not None:
            return self.efficiency
        if self.rate is None:
            unfolded = codes.base_efficiency(info_bits)  # which also refuses a bad size
            if not self.is_folded:
                return unfolded
            return folded.folded_efficiency(info_bits, self.single_pass)
        whole_number("layers", layers, 1, limits.MAX_LAYERS)
        limits.check_rate(self.rate)
        least = layers * analysis.BASE_RATE / (self.kappa or 1)
        if self.rate < least:
            raise ValueError(
                f"{layers} layers of the base code carry {least:.4g} bits a symbol, which is more "
                f"than rate {self.rate:g}: raise the rate or use fewer layers"
            )
        return least / self.rate


@click.command()
@click.option("--layers", type=int, help="Layers in a message.")
@click.option(
    "--construction",
    type=click.Choice(_CONSTRUCTIONS),
    help="layered (the default) is for MMSE decoding; closed-form is the same, but never searches;"
    " balanced trims it for partial blocks. dithered is for MRC;"
    " dithered-paper keeps the paper's powers.",
)
@click.option("--blocks", type=int, help="Rows to design.  [default: layers x folds; dithered: 64]")
@click.option("--info-bits", type=int, help="The turbo block size.  [default: 6144]")
@click.option(
    "--efficiency",
    type=Number(),
    help="The share of capacity that the base code reaches.  [default: the decoder's own]",
)
@click.option("--rate", type=Number(), help="The ceiling rate to design for, not prescaled.")
@click.option("--kappa", type=click.IntRange(min=1), help="Start decoding at this block.")
@click.option(
    "--folds", type=int, help="Cut each codeword into this many pieces, for short blocks."
)
@click.option(
    "--single-pass",
    is_flag=True,
    help="Design for one pass of the fast turbo decoder, with no soft cancellation.",
)
@click.option(
    "--max-snr", type=Number(), help="The top SNR of a folded code, in dB.  [default: 27]"
)
@click.option(
    "--extra-parity",
    type=int,
    help="More parity polynomials (up to 2) for low SNRs, past the designed rows.  [default: 0]",
)
@click.option("--parts", type=int, help="The link's steps in a block.  [default: 4 to 16]")
@click.option("--seed", type=click.IntRange(min=0), help="Where the search starts.  [default: 0]")
@click.option("--name", help="What the code is called.  [default: the file's name]")
@click.option("--show", type=CodeType(), help="Describe this profile or code file instead.")
@click.option("-o", "--output", type=OutputFile(), help="The code file to write.")
@plot_option
@json_option
def command(
    show: Code | None, output: Path | None, plot: Path | None, as_json: bool, **options: Any
) -> None:
    """Design a code, and predict its thresholds.

    Every block and command takes the file's path where it takes a profile. A search is limited
    to 2048 entries (layers x blocks), or for a folded code to 256 columns (layers x folds).

    \b
    Example:
      rateless design --layers 4 -o four.json --plot four.png
    """
    from ...design import codes, summary
    from ...support.plots import save_figure

    request = _DesignOptions(**options)
    if show and request.arguments():
        raise click.UsageError(f"--show designs nothing, so it takes no {request.arguments()[0]}")
    try:
        code = show or request.make(output)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    if output:
        code.save(output)
    table = summary.threshold_table(code)
    # Soft cancellation between the many layers of a folded code makes up a few points more.
    reached, allowance = codes.base_efficiency(code.info_bits), 0.05 if code.folds > 1 else 0.02
    if (code.efficiency or 0) > reached + allowance:
        click.echo(
            f"warning: designed for efficiency {code.efficiency:.3g}, but the decoder reaches "
            f"about {reached:g}; at high SNR this code may decode late or never",
            err=True,
        )
    if plot:
        save_figure(summary.threshold_figure(code, table), plot)
    shortfall = (
        None if show or request.is_folded else summary.worst_shortfall(code, request.kappa or 1)
    )

    if as_json:
        fields = ("name", "layers", "folds", "info_bits", "dithered", "efficiency")
        result = {key: getattr(code, key) for key in (*fields, "payload_bytes", "block_symbols")}
        thresholds = [row._asdict() for row in table]
        print_json(result | {"worst_shortfall": shortfall, "thresholds": thresholds})
        return
    click.echo(
        f"{code.name}: {code.layers} layers of {code.info_bits} bits, "
        f"{code.payload_bytes} bytes a message, {code.block_symbols} symbols a block"
    )
    if shortfall is not None:
        click.echo(f"worst shortfall of a layer's rate: {shortfall:.3%}")
    print_table(
        ("blocks", "bits/symbol", "capacity dB", "design dB", "predicted dB", "efficiency"),
        [
            (
                str(row.blocks),
                f"{row.bits_per_symbol:.3f}",
                f"{row.capacity_db:.2f}",
                "-" if row.design_db is None else f"{row.design_db:.2f}",
                f"{row.predicted_db:.2f}",
                f"{row.efficiency:.1%}",
            )
            for row in table
        ],
    )
    if output:
        click.echo(f"wrote {output}")
