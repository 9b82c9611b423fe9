"""Listens to one radio for a moment, and says whether it is fit for a link."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.base import Block
from ..blocks.scheduler import WORK_DONE
from ..radio.backends import load_backend
from ..radio.hardware.tuning import Tuned
from ..radio.settings import RadioSettings, Tuning
from ..support.signals import Samples
from .doctor import Finding
from .driver import drive

# A radio's first samples are taken while its gain and DC correction settle.
_SETTLE_SECONDS = 0.25
_LISTEN_SECONDS = 1.0
_CLIP_LEVEL = 0.98
_MOST_CLIPPED = 1e-3
_LOUDEST_DBFS = -15.0


class _Gauge(Block):
    """Sums up a radio's own samples, before any filter can hide their clipping."""

    def __init__(self, rate: float) -> None:
        super().__init__("gauge", in_sig=[np.complex64])
        self._first, self._last = rate * _SETTLE_SECONDS, rate * (_SETTLE_SECONDS + _LISTEN_SECONDS)
        self.count = self.clipped = 0
        #: UHD's source tags the time anew after each overflow.
        self.restarts = 0
        self._sum, self._energy = 0j, 0.0

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        samples, first = input_items[0], self.nitems_read(0)
        if first >= self._last:
            return WORK_DONE
        tags = self.get_tags_in_range(0, first, first + len(samples), pmt.intern("rx_time"))
        self.restarts += sum(tag.offset > 0 for tag in tags)
        if first + len(samples) > self._first:
            self.count += len(samples)
            self._sum += complex(samples.sum(dtype=np.complex128))
            self._energy += float(np.vdot(samples, samples).real)
            peaks = np.maximum(np.abs(samples.real), np.abs(samples.imag))
            self.clipped += int(np.count_nonzero(peaks >= _CLIP_LEVEL))
        self.consume_each(len(samples))
        return 0

    def power(self) -> float:
        """Without the DC spike."""
        return self._energy / self.count - abs(self._sum / self.count) ** 2


def examine_radio(tuning: Tuning, settings: RadioSettings) -> Iterator[tuple[str, Finding]]:
    with contextlib.ExitStack() as stack:
        probe = load_backend(tuning.spec, settings, stack).open_probe(tuning)
        yield "driver", Finding("ok", probe.description)
        yield "tuning", _tuning(tuning, probe.tuned, settings.sample_rate)
        graph, gauge = gr.top_block("doctor"), _Gauge(probe.tuned.rate)
        graph.connect(probe.source, gauge)
        drive(graph, lambda ended: ended)
    yield "level", _level(gauge.power())
    yield "clipping", _clipping(gauge.clipped / gauge.count)
    yield "overflows", _overflows(probe.overflows() if probe.overflows else gauge.restarts)


def _tuning(tuning: Tuning, tuned: Tuned, link_rate: float) -> Finding:
    assert tuning.frequency is not None
    rate = f"{tuned.rate / 1e6:.7g} MS/s"
    if tuned.rate != link_rate:
        rate += f" (resampled to {link_rate / 1e6:.7g})"
    return Finding("ok", f"{tuning.frequency / 1e6:.9g} MHz, {rate}, gain {tuned.gain_db:g} dB")


def _level(power: float) -> Finding:
    if not power > 1e-12:
        return Finding("failed", "the samples never change", "raise --rx-gain; check the firmware")
    detail = f"{(level := 10 * math.log10(power)):.0f} dBFS"
    if level > _LOUDEST_DBFS:
        return Finding("note", detail, "little room is left for a signal: lower --rx-gain")
    return Finding("ok", detail)


def _clipping(fraction: float) -> Finding:
    if fraction > _MOST_CLIPPED:
        return Finding(
            "failed", f"{fraction:.1%} of samples", "lower --rx-gain, or add attenuation"
        )
    return Finding("ok", f"{fraction:.2%} of samples" if fraction else "none")


def _overflows(count: int) -> Finding:
    if count:
        remedy = "lower the sample rate, close other programs, or try a USB port of its own"
        return Finding("failed", f"{count} in {_SETTLE_SECONDS + _LISTEN_SECONDS:g} s", remedy)
    return Finding("ok", "none")
