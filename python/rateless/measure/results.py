"""Simulated points as records, CSV and plots."""

import csv
import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..support.plots import new_figure
from .counts import ErrorCounts, Estimate
from .experiments import Experiment, FixedLength

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {"awgn": "AWGN", "rayleigh": "Rayleigh fading per block"}
_LABELS = {
    "bits_per_symbol": "payload bits a symbol",
    "efficiency": "efficiency (% of capacity)",
    "ber": "bit error rate",
    "fer": "frame error rate",
    "snr_db": "SNR (dB)",
    "blocks": "redundancy blocks",
}


class Point(NamedTuple):
    """One experiment's results. `blocks` and `ber` exist only where the length was fixed."""

    scheme: str
    channel: str
    snr_db: float
    loss: float
    blocks: float | None
    messages: int
    symbols: int
    capacity: float
    bits_per_symbol: Estimate
    efficiency: Estimate
    fer: Estimate
    ber: Estimate | None

    @classmethod
    def of(cls, scheme: str, experiment: Experiment, counts: ErrorCounts) -> "Point":
        blocks = experiment.blocks if isinstance(experiment, FixedLength) else None
        channel, bits = experiment.channel, experiment.message_bits
        rate = counts.messages_per_symbol(blocks is not None).scaled(bits)
        rate = rate._replace(high=max(min(rate.high, channel.capacity()), rate.value))
        return cls(
            scheme,
            channel.fading,
            channel.snr_db,
            channel.loss,
            blocks,
            counts.messages,
            counts.symbols,
            channel.capacity(),
            rate,
            rate.scaled(1 / channel.capacity()),
            counts.frame_error_rate(),
            None if blocks is None else counts.bit_error_rate(bits),
        )

    def record(self) -> dict[str, Any]:
        """Flat fields: an estimate `x` becomes `x`, `x_low` and `x_high`."""
        record: dict[str, Any] = {}
        for name, value in self._asdict().items():
            if isinstance(value, Estimate):
                record |= {name: value.value, f"{name}_low": value.low, f"{name}_high": value.high}
            elif value is not None:
                record[name] = value
        return record


def to_csv(points: Sequence[Point]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(points[0].record()))
    writer.writeheader()
    writer.writerows(point.record() for point in points)
    return text.getvalue().encode()


def to_figure(points: Sequence[Point]) -> "Figure":
    """A column for each channel, and a row for each measure."""
    fixed = points[0].blocks is not None
    measures = ["ber", "fer", "efficiency"] if fixed else ["bits_per_symbol", "efficiency"]
    across = _horizontal_axis(points)
    channels = list(dict.fromkeys(point.channel for point in points))
    figure, axes = new_figure(len(measures), len(channels))
    for index, panel in enumerate(axes):
        measure, channel = measures[index // len(channels)], channels[index % len(channels)]
        shown = [point for point in points if point.channel == channel]
        if measure == "bits_per_symbol":
            limit = dict(sorted((point.snr_db, point.capacity) for point in shown))
            panel.plot(list(limit), list(limit.values()), "k--", label="capacity")
        _draw(panel, shown, across, measure)
        panel.set(xlabel=_LABELS[across], ylabel=_LABELS[measure])
        if index < len(channels):
            panel.set_title(_TITLES.get(channel, channel.replace("moving", "Moving SNR, Doppler")))
        else:
            panel.sharex(axes[0])
        if index % len(channels):
            panel.sharey(axes[index - 1])
    axes[0].legend()
    return figure


def _horizontal_axis(points: Sequence[Point]) -> str:
    """Whichever of the SNR and the number of blocks gives the fewer curves."""
    by_snr = {(point.scheme, point.blocks) for point in points}
    one_snr_each = len({(p.scheme, p.channel, p.blocks) for p in points}) == len(points)
    by_blocks = {(point.scheme, point.snr_db) for point in points}
    fixed = points[0].blocks is not None
    return "blocks" if fixed and (one_snr_each or len(by_blocks) < len(by_snr)) else "snr_db"


def _draw(panel: Any, points: Sequence[Point], across: str, measure: str) -> None:
    one_snr_each = len({(point.scheme, point.blocks) for point in points}) == len(points)
    curves: dict[str, list[Point]] = {}
    for point in points:
        label = point.scheme
        if point.blocks is not None and not one_snr_each:
            label += f", {point.snr_db:g} dB" if across == "blocks" else f", m = {point.blocks:g}"
        curves.setdefault(label, []).append(point)

    logarithmic = measure in ("ber", "fer")
    for label, curve in curves.items():
        x = [getattr(point, across) for point in curve]
        scale = 100 if measure == "efficiency" else 1
        values, low, high = zip(*(getattr(p, measure).scaled(scale) for p in curve), strict=True)
        shown = [value if value or not logarithmic else float("nan") for value in values]
        (line,) = panel.plot(x, shown, "o-", markersize=3, label=label)
        # Around a count of zero the interval is only a bound, and would hide the other curves.
        seen = [value > 0 for value in values]
        panel.fill_between(x, low, high, seen, color=line.get_color(), alpha=0.15, linewidth=0)
    if logarithmic:
        rates = [getattr(point, measure).value for point in points]
        panel.set(ylim=(min(filter(None, rates), default=1e-3) / 10, 1.5), yscale="log")
