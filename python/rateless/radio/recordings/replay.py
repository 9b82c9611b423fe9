"""A recording as the source of a flowgraph, at the link's rate and centre."""

import contextlib
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.burst_demodulator import burst_demodulator
from ...blocks.callback_sink import CallbackSink
from ...blocks.pmts import Pmt
from ...support.signals import Samples
from .. import rate_change
from ..settings import RadioSettings
from ..streams import ChainedSource, SampleSource
from .forms import is_pipe, open_recording
from .recording import RecordingError, SampleType

# Silence after a recording, as long as any burst, so that one which was cut short comes out.
_TAIL_SAMPLES = 1 << 18
# Of the link's rate: the half of the narrowest burst format's band.
_HALF_BAND = 0.39


class _Placing(NamedTuple):
    """Where in a recording the link may be."""

    recorded_rate: float
    link_rate: float
    shift_hz: float

    @property
    def fits(self) -> bool:
        return abs(self.shift_hz) + _HALF_BAND * self.link_rate <= self.recorded_rate / 2

    def blocks(self) -> list[Any]:
        if self.recorded_rate < self.link_rate:
            return rate_change.to_device(self.recorded_rate, self.link_rate, -self.shift_hz)
        return rate_change.to_link(*self)


def open_source(
    path: Path, settings: RadioSettings, frequency: float | None, stack: contextlib.ExitStack
) -> tuple[Any, float]:
    """A source block, and the link's sample rate."""
    raw_type = SampleType.named(settings.raw_format or "")
    recording = open_recording(path, stack, raw_type)
    _announce(recording.remark)
    rate = settings.device_rate or recording.sample_rate or settings.sample_rate
    shift = frequency - recording.frequency if frequency and recording.frequency else 0.0
    asked = _Placing(rate, settings.sample_rate, shift)

    # The link may also have run at the recording's own rate, which nobody needs to state.
    choices = [asked] if settings.device_rate else [asked, asked._replace(link_rate=rate)]
    choices = [
        choice
        for choice in dict.fromkeys(choices)
        if choice.fits and rate <= rate_change.MAX_RATIO * choice.link_rate
    ]
    placing = next(iter(choices), None)
    if len(choices) != 1 and not is_pipe(path):
        heard = _with_bursts(path, raw_type, choices or [_Placing(rate, rate, 0.0)])
        placing = heard or placing
    if not placing:
        raise RecordingError(
            f"{path}: a link of {asked.link_rate:.9g} Hz, {shift:.9g} Hz from the centre, is not "
            f"within the {rate:.9g} Hz that were recorded; check --samp-rate and --rx-freq"
        )
    if placing.link_rate != rate:
        _announce(f"{path}: resampling from {rate:.9g} Hz to {placing.link_rate:.9g} Hz")
    if placing.shift_hz:
        _announce(f"{path}: listening {shift:+.9g} Hz from its centre")

    source = _source(recording.read(), rate / placing.link_rate)
    converters = placing.blocks()
    return ChainedSource(source, *converters) if converters else source, placing.link_rate


def _announce(remark: str) -> None:
    if remark:
        print(remark, file=sys.stderr)


def _source(samples: Iterator[Samples], oversampling: float) -> SampleSource:
    tail = itertools.repeat(np.zeros(_TAIL_SAMPLES, np.complex64), round(oversampling))
    source = SampleSource(itertools.chain(samples, tail))
    source.set_min_output_buffer(0, 1 << 17)  # fewer trips through Python
    return source


def _with_bursts(
    path: Path, raw_type: SampleType | None, choices: list[_Placing]
) -> _Placing | None:
    """Listen in all these ways at once, until one of them gives a burst's header."""
    heard: set[_Placing] = set()

    def listener(choice: _Placing) -> CallbackSink:
        def note(status: Pmt) -> None:
            if pmt.to_python(status)["event"] in ("burst", "other_link"):
                heard.add(choice)

        return CallbackSink(note)

    with contextlib.ExitStack() as stack:
        samples = open_recording(path, stack, raw_type).read()
        oversampling = choices[0].recorded_rate / choices[0].link_rate
        source = _source(itertools.takewhile(lambda _: not heard, samples), oversampling)
        graph = gr.top_block("search")
        graph.reports_failure = True
        for choice in choices:
            demodulator = burst_demodulator()
            sink = blocks.null_sink(gr.sizeof_gr_complex)
            graph.connect(source, *choice.blocks(), demodulator, sink)
            graph.msg_connect(demodulator, "status", listener(choice), "in")
        graph.run()
    return next((choice for choice in choices if choice in heard), None)
